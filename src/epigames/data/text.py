"""Turns a file's bytes into text, however it was saved."""

import codecs
from pathlib import Path
from typing import NamedTuple

from epigames.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Text(NamedTuple):
    content: str  # lines end in "\n"
    warnings: tuple[str, ...] = ()


def read_bytes(path: Path, megabytes: int) -> bytes:
    limit = megabytes * 1_000_000
    try:
        with path.open("rb") as file:
            raw = b"" if path.stat().st_size > limit else file.read(limit + 1)
        size = max(len(raw), path.stat().st_size)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"cannot be read ({cause}). Give the path of a readable file.") from None
    if size > limit:
        raise InputError(f"the file has {size:,} bytes, past the limit of {megabytes} MB. Use a smaller file.")
    return raw


def read_text(path: Path, megabytes: int) -> Text:
    raw = read_bytes(path, megabytes)
    encoding, warnings = _marked_encoding(raw), list[str]()
    try:
        content = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding.upper()}. Save it as UTF-8 text.") from None
        content = raw.decode("cp1252", errors="replace")
        warnings.append(
            f"{path.name} is not UTF-8 and was read as Windows-1252. The numbers are unaffected; if a name looks "
            "wrong, save the file as UTF-8."
        )
    if "\0" in content:
        raise InputError("this is not a text file. Save it as plain UTF-8 text.")
    return Text(content.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), tuple(warnings))


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte in each digit, space and Latin letter.
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if abs(even - odd) > min(len(raw), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
