"""Turns a file's bytes into text, however it was saved."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from epigames.data.files.provenance import warn
from epigames.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]


def read_bytes(path: Path, megabytes: int) -> bytes:
    limit = megabytes * 1_000_000
    try:
        with path.open("rb") as file:
            raw = b"" if path.stat().st_size > limit else _read_past(file, limit)
        size = max(len(raw), path.stat().st_size)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"cannot be read ({cause}). Give the path of a readable file.") from None
    if size > limit:
        raise InputError(f"the file has {size:,} bytes, past the limit of {megabytes} MB. Use a smaller file.")
    return _unzipped(raw, megabytes) if raw.startswith(b"\x1f\x8b") else raw


def _read_past(file: io.BufferedIOBase, limit: int) -> bytes:
    """To the end, or a little past `limit` bytes. One call to `read` would reserve memory for the whole limit."""
    content = io.BytesIO()
    while content.tell() <= limit and (piece := file.read(1 << 18)):
        content.write(piece)
    return content.getvalue()


def _unzipped(raw: bytes, megabytes: int) -> bytes:
    try:
        content = _read_past(gzip.GzipFile(fileobj=io.BytesIO(raw)), megabytes * 1_000_000)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"this gzip file is damaged ({error}). Fetch or pack it again.") from None
    if len(content) > megabytes * 1_000_000:
        raise InputError(f"unpacked, the file is past the limit of {megabytes} MB. Use a smaller file.")
    return content


def read_text(path: Path, megabytes: int) -> str:
    return decode(read_bytes(path, megabytes), path.name)


def decode(raw: bytes, name: str) -> str:
    """The text, with lines that end in a plain newline."""
    encoding = _marked_encoding(raw)
    try:
        content = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding.upper()}. Save it as UTF-8 text.") from None
        if (patched := _mostly_utf8(raw)) is not None:
            encoding, content = "UTF-8 with some cp1252", patched
        else:
            encoding = _code_page(raw)
            content = raw.decode(encoding, errors="replace")
        if "\0" not in content:
            warn(f"{name} is not UTF-8 and was read as {encoding}. If a name looks wrong, save it as UTF-8.")
    if "\0" in content:
        raise InputError("this is not a text file. Save it as plain UTF-8 text.")
    return content.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _mostly_utf8(raw: bytes) -> str | None:
    """UTF-8 with a few letters pasted in from a Western code page. None for anything else."""
    stray = re.compile("[\udc80-\udcff]")
    beyond = re.sub(r"[\x00-\x7f]+", "", raw[:1_000_000].decode(errors="surrogateescape"))
    if len(beyond) <= 4 * len(stray.findall(beyond)) or not beyond:
        return None
    content = raw.decode(errors="surrogateescape")
    return stray.sub(lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), content)


def _code_page(raw: bytes) -> str:
    """Western European, unless most of the bytes beyond ASCII come in runs, as the words of other scripts do."""
    runs = re.findall(rb"[\x80-\xff](?:[\x40-\x7e]?[\x80-\xff])*[\x40-\x7e]?", raw[:1_000_000])
    if sum(len(run) for run in runs if len(run) > 4) <= sum(map(len, runs)) / 2:
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in raw[:1_000_000].splitlines() if not line.isascii())
    guess = from_bytes(lines, cp_isolation=["cp1252", *_OTHER_SCRIPTS]).best()
    return guess.encoding if guess else "cp1252"


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte in each digit, space and Latin letter.
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if abs(even - odd) > min(len(raw), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
