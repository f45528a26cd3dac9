"""Group sizes from a file, matched or binned to a contact matrix's groups."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid, table_rows
from epigames.data.files.numbers import decimal_mark, is_missing, is_number, to_number
from epigames.data.files.provenance import warn
from epigames.errors import InputError
from epigames.wording import first_few

_TOTALS = ("total", "all", "all ages", "sum")
_OPEN_ENDED = {"over", "older", "plus", "inf"}
_OF_AGES = {"age", "ages", "aged", "y", "yr", "yrs", "year", "years", "to", "and", "or", *_OPEN_ENDED}
_SINGLE_YEARS = 60  # more entries than this are one for each year of age
_ROUNDING = 1e-9  # of the total


class _Band(NamedTuple):
    """A band of ages."""

    start: int  # the first age in it
    end: float  # the first age beyond it. NaN where the label gives only its start


def read_sizes(
    path: Path, groups: int, labels: Sequence[str] | None, sheet: str | None = None, decimal: str | None = None
) -> list[float]:
    """The sizes of a matrix's groups, in the order of its `labels`."""
    with reading(path):
        grid = read_grid(path, sheet)
        names, texts = _entries(table_rows(grid.cells).to_numpy().tolist(), groups)
        mark = decimal_mark(texts, decimal or grid.decimal)
        sizes = []
        for place, text in enumerate(texts):
            size = to_number(text, mark)
            if size is None or not 0 <= size < math.inf:
                entry = f'"{names[place]}"' if names else f"entry {place + 1}"
                raise InputError(f'the size of {entry} is "{text}", which is not a number of people. Correct it.')
            sizes.append(size)
        return _matched(names, sizes, groups, labels)


def _is_written_across(rows: list[list[str]], groups: int) -> bool:
    """Whether the sizes stand in one row, perhaps below a row of names."""
    if len(rows) != 2:
        return len(rows) == 1
    return len(rows[0]) > 2 or (groups == 2 and not any(map(is_number, rows[0])))


def _entries(rows: list[list[str]], groups: int) -> tuple[list[str] | None, list[str]]:
    """Each entry's name, if they have names, and its size."""
    if _is_written_across(rows, groups):
        rows = [list(column) for column in zip(*rows, strict=True)]
    header: list[str] = []
    while rows and not is_number(rows[0][-1]) and not (is_missing(rows[0][-1]) and header):
        header, *rows = rows
    rows = [row for row in rows if row[0].lower() not in _TOTALS]
    if not rows:
        raise InputError("it holds no numbers. Give one size on each row, after the group's name if you like.")
    columns = [list(column) for column in zip(*rows, strict=True)]
    if len(columns) <= 2:
        return (columns[0] if len(columns) == 2 else None), columns[-1]
    counts = [i for i, title in enumerate(header) if re.match(r"(?i)pop|size|count$|total|people|n$", title)]
    ages = [i for i, title in enumerate(header) if re.search(r"(?i)age|group", title)]
    if len(counts) != 1:
        raise InputError(f'it has {len(columns)} columns. Keep a name and a size, or head the sizes "population".')
    return columns[ages[0] if ages else 0], columns[counts[0]]


def _age_band(label: str) -> _Band | None:
    """The band that a label such as 5-17, [5,18), under 5 or 65+ names, or None if it names none."""
    ages = [int(float(age)) for age in re.findall(r"\d+(?:\.0+(?!\d))?", label)]
    words = set(re.findall(r"[a-z]+", label.lower()))
    if len(ages) == 1 and ("<" in label or "under" in words):
        return _Band(0, ages[0])
    if not 1 <= len(ages) <= 2 or words - _OF_AGES:
        return None
    if len(ages) == 2:
        first, last = ages
        excludes_last = label.endswith((")", "["))
        return _Band(first, last if excludes_last else last + 1)
    is_open_ended = re.search(r"[+≥>]", label) or words & _OPEN_ENDED
    return _Band(ages[0], math.inf if is_open_ended else math.nan)


def _matched(names: list[str] | None, sizes: list[float], groups: int, labels: Sequence[str] | None) -> list[float]:
    """One size for each of the matrix's groups: by name, or added up from finer ages, or else in the order given."""
    if names and labels and sorted(names) == sorted(labels):
        return [sizes[names.index(label)] for label in labels]
    wide = [band for band in map(_age_band, labels or ()) if band]
    fine = [band for band in map(_age_band, names or map(str, range(len(sizes)))) if band]
    # Entries that only count up from 0 or 1 are ages when there are more of them than groups, and otherwise an index.
    indexed = not names or all(is_number(name) for name in names)
    starts = [band.start for band in wide]
    banded = len(wide) == groups and starts != list(range(starts[0], starts[0] + groups))
    are_ages = not indexed or len(sizes) > (groups if names else _SINGLE_YEARS)
    if banded and len(fine) == len(sizes) and are_ages:
        return _binned(fine, sizes, wide)
    if len(sizes) != groups:
        raise InputError(
            f"it has {len(sizes)} sizes, and the matrix has {groups} groups. Give one size for each group. Sizes by "
            'age are binned when the matrix has age bands as labels: contacts.labels = ["0-4", "5-17", "18+"] '
            "(--labels)."
        )
    if names and labels and not indexed and not all(map(is_number, labels)):
        raise InputError(
            f"its groups ({first_few(names)}) are not the matrix's ({first_few(labels)}). Use the same names in both."
        )
    return sizes


def _binned(fine: list[_Band], sizes: list[float], wide: list[_Band]) -> list[float]:
    """Add up the sizes of the file's `fine` bands into the matrix's `wide` ones."""
    starts = sorted(band.start for band in wide)
    known = sorted(band.start for band in fine)
    if len(set(known)) < len(known):
        raise InputError("an age appears on more than one row. Keep one row for each, with both sexes added up.")
    if lacking := [str(start) for start in starts if start not in known]:
        raise InputError(
            f"the matrix has a band that starts at {first_few(lacking)}, and no size does. Use finer ages."
        )
    are_single_years = all(math.isnan(band.end) for band in fine[:-1]) and len(known) > _SINGLE_YEARS
    if are_single_years and known[-1] - known[0] >= len(known):
        gaps = [str(age) for age in range(known[0], known[-1]) if age not in known]
        raise InputError(f"there is no size for age {first_few(gaps)}. Add a row for each age.")
    end = max(wide).end
    totals = dict.fromkeys(starts, 0.0)
    for (age, _), size in zip(fine, sizes, strict=True):
        if age >= starts[0] and not age >= end:  # the end may be NaN
            totals[max(start for start in starts if start <= age)] += size
    left_out = math.fsum(sizes) - math.fsum(totals.values())
    if left_out > _ROUNDING * math.fsum(sizes):
        warn(f"{left_out:.6g} people are of ages that the contact matrix does not cover, and are left out.")
    return [totals[band.start] for band in wide]
