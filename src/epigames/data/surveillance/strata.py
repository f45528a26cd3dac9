"""Rows that share a date: which columns tell them apart, and adding them up."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from epigames.arrays import Array, Integers
from epigames.data.files.numbers import is_number
from epigames.data.files.text import folded
from epigames.data.surveillance.table import SAMPLE, Table, distinct, in_quotes
from epigames.errors import InputError

NEGLIGIBLE = 0.01  # a stratum with less of the whole may be absent
FEW = 5  # a stratum that usually has no more may have no row because it has no cases
_ALL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|insgesamt|overall|all|alle|tous|todos)\b( \w+)?|00?\+")
_BAND = re.compile(r"(\d+) ?(?:(?:-|–|to) ?(\d+)|\+)(?: ?(?:y|yr|yrs|years?))?")
_NO_END = 999  # the last age of a band such as 65+
_MOST_COLUMNS = 6  # that a message shows
# A hidden total is half of the sum, to within a tolerance, in nearly all of the periods that have enough people.
_HALF_TOLERANCE = 0.002
_NEARLY_ALL = 0.9
_ENOUGH_PEOPLE = 100
_LEAST_PERIODS = 4


def several(table: Table, rows: pd.DataFrame, keys: list[int], lead: str) -> str:
    """The message for `rows` that compete for a date, with the filters that would choose one.

    `keys` are the columns that may tell them apart. Columns of names do that better than those of numbers.
    """
    differing = {place: held for place in keys if len(held := distinct(rows[place])) > 1}
    named = {place: held for place, held in differing.items() if not _all_numbers(held)}
    start = f"{lead} there are {len(rows):,} rows, such as {rows.index[0]} and {rows.index[1]}"
    if not differing:
        return f"{start}, and no other column tells them apart. Keep one, or add them up with add_up (--add-up)."
    shown = dict(list((named or differing).items())[:_MOST_COLUMNS])
    columns = "; ".join(f'"{table.name(place)}" has {in_quotes(held, most=12)}' for place, held in shown.items())
    filters = []
    for place in sorted(shown, key=lambda place: -len(shown[place])):
        left = distinct(rows[place])
        if len(left) > 1:
            text = next(text for text in shown[place] if text and text in left)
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
        total = next((label for label in held if _ALL.fullmatch(folded(label))), None)
        cause = f'"{total}" sounds like a total' if total else _overlap(held)
        if cause:
            raise InputError(
                f'in "{table.name(place)}", {cause}, so adding the rows up would count people twice. Choose a series '
                f'with where, as in --where "{table.name(place)}={total or held[0]}", or remove those rows.'
            )
    if not labels:
        return np.zeros(len(rows))
    return np.asarray(rows.groupby(list(labels), observed=True, sort=False).ngroup(), dtype=float)


def _overlap(labels: list[str]) -> str | None:
    """The words that name two bands of ages which overlap, if any do."""
    bands = []
    for label in labels:
        if found := _BAND.fullmatch(folded(label)):
            first, last = found.groups()
            bands.append((int(first), int(last or _NO_END), label))
    bands.sort()
    for (_, end, label), (begin, _, following) in pairwise(bands):
        if begin < end:
            return f'"{label}" and "{following}" overlap'
    return None


def added_up(periods: Integers, strata: Array, values: Array, absent_is_zero: bool) -> "pd.Series[float]":
    """Each period's sum over the strata. It is NaN where a stratum that matters has no value.

    The three arrays are by entry.
    """
    cells = pd.DataFrame({"period": periods, "stratum": strata, "value": values}).groupby(["period", "stratum"])
    # These are by period and stratum.
    sums = cells["value"].sum().unstack()
    is_blank = (cells["value"].count() < cells.size()).unstack(fill_value=False)  # it has a row, but no value
    is_absent = sums.isna()
    _refuse_hidden_total(sums.to_numpy())
    # These are by stratum.
    matters = sums.abs().sum() > NEGLIGIBLE * sums.abs().sum().sum()
    is_sparse = (sums.median() <= FEW) & (values != 0).all()

    is_unknown = is_blank if absent_is_zero else is_blank | (is_absent & ~is_sparse)
    lacks_much = (is_unknown & matters).any(axis=1)
    lacks_all = (is_blank | is_absent).all(axis=1)
    return sums.sum(axis=1).mask(lacks_much | lacks_all)


def _refuse_hidden_total(sums: Array) -> None:
    """Refuse strata of which one is the total, and so half of each period's sum. `sums` is by period and stratum."""
    _, strata = sums.shape
    whole = np.nansum(sums, axis=1)
    is_telling = whole > _ENOUGH_PEOPLE
    is_half = np.abs(sums[is_telling] / whole[is_telling, None] - 0.5) < _HALF_TOLERANCE
    if strata > 2 and is_telling.sum() >= _LEAST_PERIODS and (is_half.mean(axis=0) > _NEARLY_ALL).any():
        raise InputError(
            "one of its series is the sum of the others, so adding the rows up would count people twice. Choose that "
            "one with where (--where COLUMN=VALUE), and leave out add_up."
        )
