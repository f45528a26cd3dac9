"""TOML in, with errors that show the line, and out."""

import re
import tomllib
from typing import Any

import tomli_w

from epigames.errors import InputError, located
from epigames.schema.dotted import MOST_PARTS, check_length

# What people type, or a word processor makes of it, and the remedy.
_HINTS = (
    (r"[“”„‘’]", 'Use straight quotes, like "this".'),
    (r"[\u00a0\u202f\u2009\u200b\ufeff]", "It holds an invisible or non-breaking space. Type the line again."),
    (r"[−–]\d", "Use a plain hyphen as the minus sign."),
    (r"=\s*-?\d+,\d", "Use a decimal point, and no thousands marks."),
    (r"=\s*[\d.]+\s*%", 'Put a percentage in quotes, like "2.6%".'),
    (r"[=\[,]\s*-?\.\d", "Put a 0 before the decimal point."),
    (r"=\s*[^\W\d]", "Put text in quotes."),
)

# One part of a dotted key: bare, or in either kind of quotes.
_PART = re.compile(r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?""")
# Comments and long strings are passed over. What is left between them is keys, and values of one or two parts.
_DOTTED = re.compile(
    r"#.*|"
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|'
    r"'''(?:[^']|'(?!''))*+'{0,5}|"
    rf"((?:{_PART.pattern})(?:[ \t]*+\.[ \t]*+(?:{_PART.pattern}))*+)"
)
# A row of a series as tomli_w writes it, with a line for each cell.
_ROW = re.compile(r"^( +)\[\n( +\d{4}-\d\d-\d\d,\n(?: +[-+.\de]+,\n)+) +\]", re.MULTILINE)
_TOO_DEEP = "brackets are nested too deeply. Check that each one is closed."
_USUAL_HINT = "Write each key once, as key = value."
_MOST_DEPTH = 2 * MOST_PARTS  # of tables and lists inside each other
_SHOWN_LETTERS = 100  # of a line that cannot be parsed


def written(data: dict[str, Any]) -> str:
    """The tables as TOML, with a line for each row of a series, and not for each of its cells."""

    def on_one_line(row: re.Match[str]) -> str:
        indent, cells = row.groups()
        return f"{indent}[{' '.join(cells.split()).rstrip(',')}]"

    return _ROW.sub(on_one_line, tomli_w.dumps(data))


def parse(text: str) -> dict[str, Any]:
    """The tables that a TOML text holds."""
    _check_keys(text)
    data = _parsed(text)
    _check_depth(data)
    return data


def _check_depth(data: dict[str, Any]) -> None:
    """Refuse tables and lists that are nested so deeply that code which recurses through them would fail."""
    level: list[Any] = [data]
    for _ in range(_MOST_DEPTH):
        inside = (each for node in level for each in (node.values() if isinstance(node, dict) else node))
        level = [each for each in inside if isinstance(each, dict | list)]
    if level:
        raise InputError(_TOO_DEEP)


def _check_keys(text: str) -> None:
    """Refuse a key with too many parts before parsing: the parser's memory grows with the square of their number."""
    if text.count(".") < MOST_PARTS:
        return
    for found in _DOTTED.finditer(text):
        key = found[1]
        if not key or key.count(".") < MOST_PARTS:
            continue
        parts = len(_PART.findall(key))
        if parts > MOST_PARTS:
            line = text.count("\n", 0, found.start()) + 1
            with located(f"line {line}"):
                check_length(key, parts)


def _parsed(text: str) -> dict[str, Any]:
    """Parse the text, or raise an error that shows the faulty line and a likely remedy."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        if place:
            line = text.split("\n")[int(place[1]) - 1]
        else:  # the fault is at the end
            _, _, line = text.rstrip().rpartition("\n")
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), _USUAL_HINT)
        shown = "".join(letter if letter.isprintable() else " " for letter in line.strip()[:_SHOWN_LETTERS])
        raise InputError(f"not valid TOML: {error}, in `{shown}`. {hint}") from None


def parse_value(text: str) -> Any:
    """A value typed on a command line: TOML if it is, and otherwise text. Nothing at all gives None."""
    text = text.strip()
    if not text:
        return None
    try:
        return parse(f"value = {text}")["value"]
    except InputError:
        pass
    try:
        return float(text)
    except ValueError:
        return text
