"""TOML in, with errors that show the line."""

import re
import tomllib
from typing import Any

from epigames.errors import InputError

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


def parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("brackets are nested too deeply. Check that each one is closed.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        hint = next(
            (hint for pattern, hint in _HINTS if re.search(pattern, line)), "Write each key once, as key = value."
        )
        shown = "".join(letter if letter.isprintable() else " " for letter in line.strip()[:100])
        raise InputError(f"not valid TOML: {error}, in `{shown}`. {hint}") from None


def parse_value(text: str) -> Any:
    """A value typed on a command line: TOML if it is, and otherwise text. Nothing at all gives None."""
    if not (text := text.strip()):
        return None
    try:
        return parse(f"value = {text}")["value"]
    except InputError:
        pass
    try:
        return float(text)
    except ValueError:
        return text
