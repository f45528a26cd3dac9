"""Turns a file's bytes into text, however it was saved."""

import codecs
import gzip
import io
import re
import unicodedata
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
_WESTERN = "cp1252"
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_GZIP = b"\x1f\x8b"  # the first bytes of such a file
_PIECE = 1 << 18  # bytes that are read at a time
_SAMPLE = 1_000_000  # bytes from which a code page is judged
_UTF16_SAMPLE = 4096  # and UTF-16 without its mark
_MOST_STRAYS = 0.25  # UTF-8 with letters pasted in has less than this part of its non-ASCII letters invalid
_LONGEST_WESTERN_RUN = 4  # bytes beyond ASCII, close together


def read_bytes(path: Path, megabytes: int) -> bytes:
    """The file's bytes, unpacked if it is gzipped. A file past the limit is refused."""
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
    return _unzipped(raw, megabytes) if raw.startswith(_GZIP) else raw


def _read_past(file: io.BufferedIOBase, limit: int) -> bytes:
    """Read to the end, or a little past `limit` bytes. One call to `read` would reserve the whole limit."""
    content = io.BytesIO()
    while content.tell() <= limit and (piece := file.read(_PIECE)):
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
    """The text, in whichever encoding the bytes show, with lines that end in a plain newline."""
    encoding = _marked_encoding(raw)
    try:
        content = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding.upper()}. Save it as UTF-8 text.") from None
        if (patched := _mostly_utf8(raw)) is not None:
            encoding = f"UTF-8 with some {_WESTERN}"
            content = patched
        else:
            encoding = _code_page(raw)
            content = raw.decode(encoding, errors="replace")
        if "\0" not in content:
            warn(f"{name} is not UTF-8 and was read as {encoding}. If a name looks wrong, save it as UTF-8.")
    if "\0" in content:
        raise InputError("this is not a text file. Save it as plain UTF-8 text.")
    return content.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def folded(text: object) -> str:
    """The text without its case, its spacing and its way of storing accents, for comparing names."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def _mostly_utf8(raw: bytes) -> str | None:
    """The text, if it is UTF-8 with a few letters pasted in from a Western code page, and otherwise None."""
    stray = re.compile("[\udc80-\udcff]")
    beyond_ascii = re.sub(r"[\x00-\x7f]+", "", raw[:_SAMPLE].decode(errors="surrogateescape"))
    if len(stray.findall(beyond_ascii)) >= _MOST_STRAYS * len(beyond_ascii):
        return None
    content = raw.decode(errors="surrogateescape")
    return stray.sub(lambda byte: byte[0].encode(errors="surrogateescape").decode(_WESTERN, "replace"), content)


def _code_page(raw: bytes) -> str:
    """Guess the code page: Western European, unless most bytes beyond ASCII come in runs, as other scripts do."""
    runs = re.findall(rb"[\x80-\xff](?:[\x40-\x7e]?[\x80-\xff])*[\x40-\x7e]?", raw[:_SAMPLE])
    if sum(len(run) for run in runs if len(run) > _LONGEST_WESTERN_RUN) <= sum(map(len, runs)) / 2:
        return _WESTERN
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in raw[:_SAMPLE].splitlines() if not line.isascii())
    guess = from_bytes(lines, cp_isolation=[_WESTERN, *_OTHER_SCRIPTS]).best()
    return guess.encoding if guess else _WESTERN


def _marked_encoding(raw: bytes) -> str | None:
    """The Unicode encoding that a byte order mark, or the pattern of zero bytes, shows."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte in each digit, space and Latin letter.
    sample = raw[:_UTF16_SAMPLE]
    even = sample[0::2].count(0)
    odd = sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
