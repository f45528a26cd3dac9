"""Rows that share a date: which columns tell them apart, and adding them up."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from epigames.arrays import Array, Integers
from epigames.data.files.numbers import is_number
from epigames.data.surveillance.table import SAMPLE, Table, distinct, folded, in_quotes
from epigames.errors import InputError

NEGLIGIBLE = 0.01  # a stratum with less of the whole may be absent
FEW = 5  # a stratum that usually has no more may have no row because it has no cases
_ALL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|insgesamt|overall|all|alle|tous|todos)\b( \w+)?|00?\+")
_BAND = re.compile(r"(\d+) ?(?:(?:-|–|to) ?(\d+)|\+)(?: ?(?:y|yr|yrs|years?))?")


def several(table: Table, rows: pd.DataFrame, keys: list[int], lead: str) -> str:
    """What to say of `rows` that compete for a date. Columns of names tell them apart better than those of numbers."""
    differing = {place: held for place in keys if len(held := distinct(rows[place])) > 1}
    named = {place: held for place, held in differing.items() if not _all_numbers(held)}
    start = f"{lead} there are {len(rows):,} rows, such as {rows.index[0]} and {rows.index[1]}"
    if not differing:
        return f"{start}, and no other column tells them apart. Keep one, or add them up with add_up (--add-up)."
    shown = list((named or differing).items())[:6]
    columns = "; ".join(f'"{table.name(place)}" has {in_quotes(held, 12)}' for place, held in shown)
    filters = []
    for place, held in sorted(shown, key=lambda item: -len(item[1])):
        if len(distinct(rows[place])) > 1:
            text = next(text for text in held if text and (rows[place] == text).any()) if any(rows[place]) else ""
            filters.append(f'--where "{table.name(place)}={text}"')
            rows = rows[rows[place] == text]
    return (
        f"{start}, so it holds several series: {columns}. Choose one with where, as in {' '.join(filters)}. Or add "
        "them up with add_up (--add-up)."
    )


def _all_numbers(texts: list[str]) -> bool:
    return all(is_number(text) or not text for text in texts[:SAMPLE])


def find_strata(table: Table, rows: pd.DataFrame, keys: list[int], most: int) -> Array:
    """A number for each row's stratum, of which a date has up to `most`. Refuses strata that overlap."""
    labels = {place: held for place in keys if 1 < len(held := distinct(rows[place])) <= most}
    for place, held in labels.items():
        if cause := _overlap(held):
            raise InputError(
                f'in "{table.name(place)}", {cause}, so adding the rows up would count people twice. Choose a series '
                f'with where, as in --where "{table.name(place)}={held[0]}", or remove those rows.'
            )
    if not labels:
        return np.zeros(len(rows))
    return np.asarray(rows.groupby(list(labels), observed=True, sort=False).ngroup(), dtype=float)


def _overlap(labels: list[str]) -> str | None:
    """Puts the label that is to blame first."""
    if total := next((label for label in labels if _ALL.fullmatch(folded(label))), None):
        labels.insert(0, total)
        return f'"{total}" sounds like a total'
    bands = sorted(
        (int(found[1]), int(found[2] or 999), label) for label in labels if (found := _BAND.fullmatch(folded(label)))
    )
    for (_, end, label), (begin, _, following) in pairwise(bands):
        if begin < end:
            return f'"{label}" and "{following}" overlap'
    return None


def added_up(periods: Integers, strata: Array, values: Array, absent_is_zero: bool) -> "pd.Series[float]":
    """By period. It is NaN where a stratum that matters has no value."""
    cells = pd.DataFrame({"period": periods, "stratum": strata, "value": values}).groupby(["period", "stratum"])
    sums, blank = cells["value"].sum().unstack(), (cells["value"].count() < cells.size()).unstack(fill_value=False)
    _refuse_hidden_total(sums.to_numpy())
    matters = sums.abs().sum() > NEGLIGIBLE * sums.abs().sum().sum()
    is_sparse = (sums.median() <= FEW) & (values != 0).all()
    unknown = blank | (sums.isna() & ~is_sparse & (not absent_is_zero))
    return sums.sum(axis=1).mask((unknown & matters).any(axis=1) | (blank | sums.isna()).all(axis=1))


def _refuse_hidden_total(sums: Array) -> None:
    """`sums` is by period and stratum. A total among the strata is half of each period's sum."""
    whole = np.nansum(sums, axis=1, keepdims=True)
    telling = sums[whole[:, 0] > 100] / whole[whole[:, 0] > 100]
    if sums.shape[1] > 2 and len(telling) > 3 and ((np.abs(telling - 0.5) < 0.002).mean(axis=0) > 0.9).any():
        raise InputError(
            "one of its series is the sum of the others, so adding the rows up would count people twice. Choose that "
            "one with where (--where COLUMN=VALUE), and leave out add_up."
        )
