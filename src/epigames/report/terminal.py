"""A document as text for a terminal. Strings go in as `Text`, so that a user's [brackets] are not read as markup.

A row's name and its numbers are never broken or cut, which Rich's own tables do when short of room. Headings and other
words wrap, except at a no-break space. A table that is still too wide is shown a few columns at a time, or failing
that a row at a time.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from epigames.report.document import Document, Fact, Table
from epigames.wording import NO_BREAK, unbroken

WIDTH = 100
MOST_ROWS = 20
RULE = "─"
GAP = "  "  # before each column
LEAST_NOTE = 20  # with less room than this beside a figure, its note goes under it


def _lines(document: Document, width: int) -> list[Text]:
    lines = [Text(document.title, style="bold"), Text(), *map(Text, document.lead), Text()]
    lines += [*_headline(document.headline, width), Text(), Text(document.caveat)]
    for part in document.parts:
        if part.detail:
            continue
        lines += [Text(), Text(part.title, style="bold underline")]
        for block in part.blocks:
            if isinstance(block, str):
                lines.append(Text(block))
            elif isinstance(block, Table):
                lines += _table(block, width)
    return lines


def show(document: Document, console: Console) -> None:
    """Print the document, without its charts and its parts for the report only."""
    width = min(console.width, WIDTH)
    rule = "-" if console.options.ascii_only else RULE
    for line, following in pairwise([*_lines(document, width), Text()]):
        if line or following:  # no two empty lines in a row, and none at the end
            line.plain = line.plain.replace(NO_BREAK, " ").replace(RULE, rule).rstrip()
            console.print(line, width=width)


def _words(text: str) -> list[str]:
    """The pieces that are never broken. A name in quotes is one word."""
    return re.findall(r'(?:"[^"]*"|[^ ])+', text)


def _widest(texts: Iterable[str]) -> int:
    return max(map(cell_len, texts), default=0)


def _widest_word(texts: Iterable[str]) -> int:
    return _widest(word for text in texts for word in _words(text))


def _wrapped(text: str, width: int) -> list[str]:
    lines: list[str] = []
    for word in _words(text):
        if lines and cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _cell(text: str, width: int, left: bool = True) -> str:
    spare = " " * (width - cell_len(text))
    return GAP + (text + spare if left else spare + text)


def _under(text: str, width: int) -> list[Text]:
    """Text that is wrapped and indented, to stand under the line that it belongs to."""
    return [Text(2 * GAP + line) for line in _wrapped(text, width - len(2 * GAP))]


def _headline(facts: Sequence[Fact], width: int) -> Iterator[Text]:
    """The figures in aligned columns, with their notes beside them if there is room."""
    label_width = _widest(fact.label for fact in facts)
    value_width = _widest(fact.value for fact in facts)
    margin = label_width + value_width + len(3 * GAP)
    notes_fit = width - margin >= max(LEAST_NOTE, _widest_word(fact.note for fact in facts))
    for fact in facts:
        style = "bold red" if fact.failed else "bold"
        figure = Text.assemble(_cell(fact.label, label_width), (_cell(fact.value, value_width), style))
        if notes_fit:
            first, *rest = _wrapped(fact.note, width - margin) or [""]
            yield figure + GAP + first
            yield from (Text(" " * margin + line) for line in rest)
        else:
            yield figure
            yield from _under(fact.note, width)


def _row_by_row(header: Sequence[str], rows: Sequence[Sequence[str]], width: int) -> Iterator[Text]:
    """A table for a terminal too narrow for two columns: each row's name, and its cells under it."""
    yield Text(GAP + header[0], style="bold")
    for name, *cells in rows:
        yield Text(GAP + name)
        for title, cell in zip(header[1:], cells, strict=True):
            if cell:
                yield from _under(f"{title}: {cell}", width)


def _table(table: Table, width: int) -> Iterator[Text]:
    may_wrap = range(1, table.text_columns)
    rows = []
    for row in table.rows[:MOST_ROWS]:
        rows.append([cell if place in may_wrap else unbroken(cell) for place, cell in enumerate(row)])
    columns = list(zip(table.header, *rows, strict=True))
    names, *others = columns
    room_for_two = _widest_word(names) + max(map(_widest_word, others), default=0) + len(2 * GAP)
    yield Text()
    if room_for_two <= width:
        for places in _sections(columns, width):
            aligned_left = [place < table.text_columns for place in places]
            yield from _grid([columns[place] for place in places], aligned_left, width)
            yield Text()
    else:
        yield from _row_by_row(table.header, rows, width)
        yield Text()
    if len(table.rows) > MOST_ROWS:
        yield Text(f"{GAP}and {len(table.rows) - MOST_ROWS} more rows in the report", style="italic")
        yield Text()


def _sections(columns: Sequence[Sequence[str]], width: int) -> list[list[int]]:
    """The places of the columns, in groups that fit the width. Each group repeats the first column."""
    needs = [len(GAP) + _widest_word(column) for column in columns]
    sections = [[0]]
    for place in range(1, len(columns)):
        used = sum(needs[each] for each in sections[-1])
        if used + needs[place] > width:
            sections.append([0])
        sections[-1].append(place)
    return sections


def _widths(columns: Sequence[Sequence[str]], width: int) -> list[int]:
    """Each column's width. Spare room goes to the cells before the headings, and to the narrowest column first."""
    widths = [_widest_word(column) for column in columns]
    for_cells = [_widest(column[1:]) for column in columns]
    for_headings_too = [_widest(column) for column in columns]
    for wanted in (for_cells, for_headings_too):
        spare = width - sum(widths) - len(GAP) * len(widths)
        for _ in range(spare):
            too_narrow = [place for place, each in enumerate(widths) if each < wanted[place]]
            if too_narrow:
                widths[min(too_narrow, key=widths.__getitem__)] += 1
    return widths


def _grid(columns: Sequence[Sequence[str]], aligned_left: Sequence[bool], width: int) -> Iterator[Text]:
    """Columns side by side, under a heading and a rule. Each column begins with its heading."""
    widths = _widths(columns, width)

    def side_by_side(wrapped_cells: Iterable[list[str]]) -> list[str]:
        lines = zip_longest(*wrapped_cells, fillvalue="")
        return ["".join(map(_cell, line, widths, aligned_left)) for line in lines]

    header, *rows = (list(map(_wrapped, row, widths)) for row in zip(*columns, strict=True))
    # The headings are laid out from the bottom up, so that each ends on the rule.
    for line in reversed(side_by_side(title[::-1] for title in header)):
        yield Text(line, style="bold")
    yield Text(GAP + RULE * (sum(widths) + len(GAP) * (len(widths) - 1)))
    for row in rows:
        yield from map(Text, side_by_side(row))
