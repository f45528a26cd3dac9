"""Data files, as epigames understands them."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epigames.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_log = logging.getLogger("epigames")


def read_cases(
    file: str | os.PathLike[str],
    *,
    value: str | None = None,
    where: Mapping[str, str] | None = None,
    cumulative: bool = False,
    date: str | None = None,
    date_order: str | None = None,
    week_starts: bool = False,
    week_ends: bool = False,
    week_system: str | None = None,
    missing_rows: str | None = None,
    missing: Sequence[str | float] | None = None,
    percent: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    counts: bool = True,
    add_up: bool = False,
    line_list: bool | None = None,
    rolling: int | None = None,
    as_of: str | None = None,
    report_date: str | None = None,
    reporting: str | None = None,
) -> pd.DataFrame:
    """Read one series of cases, rates or behaviour from a text file, a workbook or a Parquet file.

    Args:
        file: The path of a table with a row, or a column, for each date.
        value: The column of values, by its heading or counted from 1, when several hold numbers.
        where: The text that a row must hold in each of these columns, when several series share a date.
        cumulative: The values are running totals, and are turned into new counts.
        date: The column of dates, or several, as in "year,week" or "year,month,day".
        date_order: "day-first" or "month-first", for dates such as 01/02/2021.
        week_starts: Each date is the first day of its week or month.
        week_ends: Each date is the last day. That is the default, so this only stops the warning.
        week_system: "iso" (Monday to Sunday) or "mmwr" (Sunday to Saturday), for numbered weeks.
        missing_rows: What a date with no row means: "unknown", "zero", or "carried" into the next row.
        missing: Further marks for a missing value, such as "n.r." or -99.
        percent: The values are percentages, so 12 is 0.12.
        sheet: The sheet of a workbook, when several hold a table.
        decimal: "." or ",", for numbers such as 1.234.
        counts: False for behaviour, which can be negative or have a percent sign.
        add_up: The rows that share a date, such as age groups, are added up. So are several columns in `value`.
        line_list: Each row is one patient. By default, so it is where no column holds counts.
        rolling: Each value is the sum over so many days up to its date.
        as_of: The column that says when a row was published, if later rows replace it. The latest are read.
        report_date: The column that says when a row came in, if later rows add to it.
        reporting: The column that says how many hospitals reported. Only a scenario scales the counts by it.

    Returns:
        A row for each period, in order: its last `date`, and its `value`, which is NaN where missing.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("flu.csv").write_text("year,week,cases\\n2026,1,10\\n2026,2,30\\n")
        >>> eg.read_cases("flu.csv", week_system="mmwr")
                date  value
        0 2026-01-10   10.0
        1 2026-01-17   30.0
    """
    # First, while the arguments are the only local names.
    options = {name: given for name, given in locals().items() if name != "file"}
    import pandas as pd

    from epigames.data.surveillance import cases

    found = cases.read_cases(Path(file), **options)
    for warning in found.warnings:
        _log.warning("Warning: %s", warning)
    return pd.DataFrame({"date": pd.to_datetime(found.dates), "value": found.values})


def read_contacts(
    file: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    transpose: bool = False,
    labels: Sequence[str] | None = None,
    sizes: str | os.PathLike[str] | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a contact matrix, square or with a row for each pair of groups.

    Args:
        file: The path of a text file or a workbook.
        sheet: The sheet of a workbook, when several hold a table.
        transpose: The file's columns, and not its rows, are the person making the contact.
        labels: The groups' names, in place of the file's.
        sizes: The path of a file of group sizes, or of sizes by age, which are added up to the matrix's bands.
        decimal: "." or ",", for sizes such as 1.234.

    Returns:
        The matrix, with a row for the person making the contact. `sizes` adds a last column, `size`.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("matrix.csv").write_text(",young,old\\nyoung,8.5,4\\nold,1,6\\n")
        >>> eg.read_contacts("matrix.csv").loc["young"].tolist()
        [8.5, 4.0]
    """
    import numpy as np
    import pandas as pd

    from epigames.data.population import contacts
    from epigames.data.population.reciprocity import reciprocity_warnings
    from epigames.data.population.sizes import read_sizes

    found = contacts.read_contacts(Path(file), sheet)
    matrix = found.matrix.T if transpose else found.matrix
    names = list(labels or found.labels or ())
    if names and len(names) != len(matrix):
        raise InputError(f"{file}: {len(names)} labels are given for {len(matrix)} groups. Give one for each.")
    index = names or [str(i + 1) for i in range(len(matrix))]
    frame = pd.DataFrame(matrix, index=pd.Index(index, name="group"), columns=index)
    if sizes is not None:
        counts = np.array(read_sizes(Path(sizes), len(matrix), names, decimal=decimal))
        frame.insert(len(matrix), "size", counts, allow_duplicates=True)
        for warning in reciprocity_warnings(matrix, counts):
            _log.warning("Warning: %s", warning)
    return frame


def read_network(
    file: str | os.PathLike[str],
    *,
    columns: Sequence[int | str] | None = None,
    header: bool | None = None,
    weight: int | str | None = None,
    degrees: bool = False,
) -> pd.DataFrame:
    """Read a contact network from an edge list. Direction, repeats and self-loops are ignored.

    Args:
        file: The path of a table with two people on each row.
        columns: The two columns that hold people, by their headings or counted from 1.
        header: Whether the first row is headings.
        weight: The column in which 0 means that there is no link, or "none" if every row is a link.
        degrees: Return how many people have each number of contacts, in place of the pairs.

    Returns:
        Each pair once, as `i` and `j`; or with `degrees`, each `degree` and the `people` who have it.
        `attrs` holds the numbers of `people` and `pairs`.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("meetings.csv").write_text("from,to\\nAnn,Bo\\nBo,Ann\\nBo,Cy\\n")
        >>> eg.read_network("meetings.csv", degrees=True)
           degree  people
        0       1       2
        1       2       1
    """
    import pandas as pd

    from epigames.data.population.edges import read_edges

    found = read_edges(Path(file), columns, header, weight)
    if degrees:
        degree, count = found.degree_counts()
        frame = pd.DataFrame({"degree": degree, "people": count})
    else:
        people: Any = found.people
        if people.dtype.kind != "i":  # as categories, each name is held only once
            people = pd.Categorical.from_codes(range(len(people)), pd.Index(people, dtype=object))
        first, second = found.pairs
        frame = pd.DataFrame({"i": people[first], "j": people[second]})
    frame.attrs.update(people=len(found.people), pairs=found.pairs.shape[1])
    return frame
