"""Text split into cells at tabs, semicolons, bars, commas or spaces, whichever it uses."""

import csv
import io
import re
import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epigames.data.files.cells import EMPTY, as_categories
from epigames.errors import InputError

_SEPARATORS = "\t;|, "  # in the order in which they are tried
_SAMPLE_LINES = 400  # from which the layout is judged
_SAMPLE_LETTERS = 4_000_000  # at most, in those lines
_FENCE_LETTERS = 200  # within which the ``` of text that was pasted from Markdown is looked for
_DECIMAL_LINES = 20  # the last so many of the sample show whether commas are decimal marks
_CHUNK_CELLS = 3_000_000  # that are read at a time
_LEAST_CHUNK_ROWS = 250_000
_LEAST_BYTES_AS_INTEGERS = 5_000_000  # a smaller file is simply read as text
_BRACKETED = r"[\[(] ?\d*(?:\.\d+)?, ?(?:\d*(?:\.\d+)?|[Ii]nf)[)\]]"  # labels such as [0,5) and [1,]


class Layout(NamedTuple):
    """A text that is ready to be split."""

    data: bytes  # all of it, without any wrapping
    separator: str  # a space stands for any run of white space
    lines: list[str]  # the first ones that are not blank


def find_layout(text: str) -> Layout:
    """Find the separator, and remove what spreadsheets, DOS and Markdown wrap a table in."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]  # its newline stays, so that the rows keep their numbers
    text = text.rstrip("\x1a")
    if "```" in text[:_FENCE_LETTERS]:
        text = re.sub(r"(?m)^```.*", "", text)
    first_lines = text[:_SAMPLE_LETTERS].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    lines = [line for line in first_lines if line.strip()]
    if not lines:
        raise InputError(EMPTY)
    sample = "\n".join(lines)
    without_brackets = re.sub(_BRACKETED, "0-0", sample)
    separator = declared[1] if declared else _separator(without_brackets.split("\n"))
    if separator in ", " and without_brackets != sample:
        text = _with_brackets_quoted(text, sample, separator)
    return Layout(text.encode(), separator, lines)


def _with_brackets_quoted(text: str, sample: str, separator: str) -> str:
    """Put quotes round labels such as [0,5), if the sample has one without, so that each stays one cell."""
    edge = r"\s" if separator == " " else r",\n"
    unquoted = re.compile(rf'"[^"\n]*"|(?<![^{edge}])({_BRACKETED})(?![^{edge}])')
    if not any(unquoted.findall(sample)):
        return text
    return unquoted.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], text)


def _separator(lines: list[str]) -> str:
    """The first candidate that splits most of the lines that hold numbers."""
    headings = [line for line in lines if not re.search(r"\d", line)]
    lines = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")] or lines
    for separator in _SEPARATORS:
        rows = _split(lines, separator)
        splits_most = sum(len(row) > 1 for row in rows) > len(rows) / 2
        if splits_most and not (separator == "," and _are_commas_decimal(lines, headings)):
            return separator
    return "\t"


def _are_commas_decimal(lines: list[str], headings: list[str]) -> bool:
    """Whether the commas are decimal marks, as in "1,5 2,5". They are not in "31 Jan 2021,5" below "date,cases"."""
    words = (word for line in lines[-_DECIMAL_LINES:] for word in line.split())
    only_inside_numbers = all(re.fullmatch(r"[^,]*|-?\d+,\d+", word) for word in words)
    [(usual_words, _)] = Counter(len(line.split()) for line in lines).most_common(1)
    commas = lines[-1].count(",")
    split_headings = any(re.search(r"\w,\w", line) and line.count(",") == commas for line in headings)
    return only_inside_numbers and usual_words > 1 and not split_headings


def _split(lines: list[str], separator: str) -> list[list[str]]:
    """The cells of a few lines."""
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    try:
        return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    except csv.Error as error:
        raise InputError(f"it cannot be split into cells ({error}). Check that it is a table.") from None


def _read_csv(layout: Layout, **options: Any) -> Any:
    between = r"\s+" if layout.separator == " " else layout.separator
    file = io.BytesIO(layout.data)
    return pd.read_csv(file, sep=between, header=None, na_filter=False, skipinitialspace=True, **options)


def read_cells(layout: Layout) -> pd.DataFrame:
    """Every cell as text. If a later row is wider than the first ones, the reading starts again with more columns."""
    width = max(map(len, _split(layout.lines, layout.separator)))
    while True:
        try:
            cells = _read_columns(layout, width + 1)  # the spare column shows any wider row
        except pd.errors.ParserError as error:
            if "out of memory" in str(error):
                raise MemoryError from None
            wider = re.search(r"saw (\d+)", str(error))
            if not wider or int(wider[1]) <= width:
                raise InputError(
                    f"it cannot be split into cells ({str(error).strip()}). Look for an unclosed quote."
                ) from None
            width = int(wider[1])
        else:
            if (cells[width] == "").all():
                return cells
            width *= 2


def _read_columns(layout: Layout, columns: int) -> pd.DataFrame:
    """Read so many columns. Left to itself, the first line of a chunk would set its width, and silently lose cells."""
    with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):
        chunks = _read_csv(
            layout,
            names=range(columns),
            chunksize=max(_LEAST_CHUNK_ROWS, _CHUNK_CELLS // columns),
            dtype=object,
            skip_blank_lines=False,
            index_col=False,
        )
        return as_categories(chunks)


def read_integers(layout: Layout) -> pd.DataFrame | None:
    """The cells of a long table of whole numbers, with any headings in `attrs`. None for any other file."""
    if len(layout.lines) <= _SAMPLE_LINES / 2:
        return None
    rows = _split([line for line in layout.lines if not line.startswith("#")], layout.separator)
    has_headings = bool(rows) and not any(cell.isdigit() for cell in rows[0])
    heading_rows = 1 if has_headings else 0
    cells = [cell for row in rows[heading_rows:] for cell in row]
    if len(layout.data) < _LEAST_BYTES_AS_INTEGERS or not all(cell.isdigit() for cell in cells):
        return None
    if any(cell.startswith("0") and cell != "0" for cell in cells):
        return None  # codes keep their leading zeros
    try:
        comment_rows = [line.startswith("#") for line in layout.lines].index(False)
        first_line = layout.lines[comment_rows + heading_rows]
        lines_above = layout.data.count(b"\n", 0, layout.data.index(first_line.encode()))
        frame = _read_csv(layout, dtype=np.int64, skiprows=lines_above, comment="#")
    except (ValueError, OverflowError):
        return None
    numbers = pd.DataFrame({place: pd.Categorical(frame.pop(place)) for place in list(frame.columns)})
    numbers.attrs["headings"] = [cell.strip() for cell in rows[0]] if has_headings else []
    return numbers
