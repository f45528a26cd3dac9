"""Group sizes from a file, matched or binned to a contact matrix's groups."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid, table_rows
from epigames.data.files.numbers import decimal_mark, is_missing, is_number, to_number
from epigames.data.files.provenance import warn
from epigames.errors import InputError
from epigames.wording import first_few


def read_sizes(
    path: Path, groups: int, labels: Sequence[str] | None, sheet: str | None = None, decimal: str | None = None
) -> list[float]:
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


def _entries(rows: list[list[str]], groups: int) -> tuple[list[str] | None, list[str]]:
    """Each entry's name, if they have names, and its size."""
    if len(rows) == 1 or (len(rows) == 2 and (len(rows[0]) > 2 or (groups == 2 and not any(map(is_number, rows[0]))))):
        rows = [list(column) for column in zip(*rows, strict=True)]  # written across
    header: list[str] = []
    while rows and not is_number(rows[0][-1]) and not (is_missing(rows[0][-1]) and header):
        header, *rows = rows
    rows = [row for row in rows if row[0].lower() not in ("total", "all", "all ages", "sum")]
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


def age_band(label: str) -> tuple[int, float] | None:
    """The first age in a band, and the first age beyond it: NaN where the label gives only its start."""
    ages = [int(float(age)) for age in re.findall(r"\d+(?:\.0+(?!\d))?", label)]
    words = set(re.findall(r"[a-z]+", label.lower()))
    known = {
        "age",
        "ages",
        "aged",
        "y",
        "yr",
        "yrs",
        "year",
        "years",
        "to",
        "and",
        "or",
        "over",
        "older",
        "plus",
        "inf",
    }
    if len(ages) == 1 and ("<" in label or "under" in words):
        return 0, ages[0]
    if not 1 <= len(ages) <= 2 or words - known:
        return None
    if len(ages) == 2:
        return ages[0], ages[1] + (not label.endswith((")", "[")))
    return ages[0], math.inf if re.search(r"[+≥>]", label) or words & {"over", "older", "plus", "inf"} else math.nan


def _matched(names: list[str] | None, sizes: list[float], groups: int, labels: Sequence[str] | None) -> list[float]:
    if names and labels and sorted(names) == sorted(labels):
        return [sizes[names.index(label)] for label in labels]
    wide = [band for band in map(age_band, labels or ()) if band]
    fine = [band for band in map(age_band, names or map(str, range(len(sizes)))) if band]
    # Entries that only count up from 0 or 1 are ages when there are more of them than groups, and otherwise an index.
    indexed = not names or all(is_number(name) for name in names)
    starts = [start for start, _ in wide]
    banded = len(wide) == groups and starts != list(range(starts[0], starts[0] + groups))
    if banded and len(fine) == len(sizes) and (len(sizes) > (groups if names else 60) or not indexed):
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


def _binned(fine: list[tuple[int, float]], sizes: list[float], wide: list[tuple[int, float]]) -> list[float]:
    starts, known = sorted(start for start, _ in wide), sorted(start for start, _ in fine)
    if len(set(known)) < len(known):
        raise InputError("an age appears on more than one row. Keep one row for each, with both sexes added up.")
    if lacking := [str(start) for start in starts if start not in known]:
        raise InputError(
            f"the matrix has a band that starts at {first_few(lacking)}, and no size does. Use finer ages."
        )
    if all(math.isnan(end) for _, end in fine[:-1]) and len(known) > 60 and known[-1] - known[0] >= len(known):
        gaps = [str(age) for age in range(known[0], known[-1]) if age not in known]
        raise InputError(f"there is no size for age {first_few(gaps)}. Add a row for each age.")
    end = max(wide)[1]
    totals = dict.fromkeys(starts, 0.0)
    for (age, _), size in zip(fine, sizes, strict=True):
        if age >= starts[0] and not age >= end:
            totals[max(start for start in starts if start <= age)] += size
    if (left_out := math.fsum(sizes) - math.fsum(totals.values())) > 1e-9 * math.fsum(sizes):
        warn(f"{left_out:.6g} people are of ages that the contact matrix does not cover, and are left out.")
    return [totals[start] for start, _ in wide]
