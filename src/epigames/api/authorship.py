"""Tells the files that epigames wrote from everyone else's.

A result's `scenario.toml` ends in a checksum of each of its files. A folder from release 0.1.0 has none, and neither
has a result without a scenario. There a file is known by its form: its name and its first line must be those that the
folder's command writes. Form cannot show whether the file was edited, so `store.save` keeps a copy of it.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from epigames.report.files import Content, pieces

SCENARIO = "scenario.toml"
SUMMARY = "summary.json"
REPORT = "report.html"

_SIGNATURE = "# Written by epigames"
_HEADER = f"{_SIGNATURE}: the scenario behind the results in this folder. The next run here replaces it.\n"
_RELEASE_LINE = "# Saved by release {}. Another release may give other results.\n"
_RELEASE = re.compile(rb"^# Saved by release (\S+)\. ", re.MULTILINE)
_FOOTER = "\n# By these checksums, epigames knows which files in this folder it may replace.\n"
_CHECKSUM_DIGITS = 32
_CHECKSUM_LINE = re.compile(rb"^# ([0-9a-f]{32})  (.+?)\r?$", re.MULTILINE)
_SUMMARY_KEYS = {"format", "command", "model", "title", "warnings"}  # that every command's summary has
_END_BYTES = 1 << 16  # at each end of a file, by which its form is judged
_PIECE_BYTES = 1 << 20

_RUNS = {"runs.csv": rb"run,(.*,)?outcome\.peak_infected,.*,reason$"}
_HUBVERSE = rb"reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value$"
# For each command: its own files, and a pattern for the first line of each.
FORMS: dict[str, dict[str, bytes]] = {
    "run": {"series.csv": rb"day,(date,)?infected,", "baselines.csv": rb'day(,date)?(,"?infected:.*)?$'},
    "analyse": {"equilibria.csv": rb"(.+,)?name,infected,stable$"},
    "sweep": _RUNS,
    "stress": _RUNS,
    "fit": {"draws.csv": rb'"?[a-z_]+\.', "fitted.csv": rb"series,date,days,observed,fitted$"},
    "advise": {"rewards.csv": rb"strategy,share,reward$"},
    "advise --regions": {"rewards.csv": rb"strategy,share,reward,location$"},
    "advise --backtest": {"seasons.csv": rb"begin,end,policy,"},
    "compare": {"options.csv": rb"name,chance,"},
    "forecast": {"forecast.csv": _HUBVERSE, "beds.csv": _HUBVERSE},
    "forecast --regions": {"forecast.csv": _HUBVERSE, "beds.csv": _HUBVERSE},
    "forecast --backtest": {"forecast.csv": _HUBVERSE, "scores.csv": rb"reference_date,horizon,observed,wis,"},
    "reproduce": {"comparisons.csv": rb"paper,.*\bprinted,.*\bmatches\b", "figures.json": rb'\{"[\w-]+": ?\['},
}


def signed(files: Mapping[str, Content], toml: str, staying: Mapping[str, str]) -> dict[str, Content]:
    """`files`, and last their scenario with the checksums of all. They are summed as they are written, in this order.

    `staying` has the checksums of an earlier run's files that stay in the folder.
    """
    checksums = {name: _Checksum() for name in (*files, SCENARIO)}

    def summed(name: str, content: Content) -> Iterator[bytes]:
        for piece in pieces(content):
            checksums[name].add(piece)
            yield piece

    def scenario() -> Iterator[bytes]:
        header = _HEADER + _RELEASE_LINE.format(version("epigames"))
        yield from summed(SCENARIO, (header + toml).encode())
        listed = {**staying, **{name: checksum.text for name, checksum in checksums.items()}}
        lines = [f"# {listed[name]}  {name}\n" for name in sorted(listed)]
        yield (_FOOTER + "".join(lines)).encode()

    return {name: summed(name, content) for name, content in files.items()} | {SCENARIO: scenario()}


def saving_release(scenario: Path) -> str | None:
    """The release of epigames that saved this scenario file, or None if a person wrote it."""
    ends = _ends(scenario)
    if not ends.head.startswith(_SIGNATURE.encode()):
        return None
    if stated := _RELEASE.search(ends.head):
        return stated[1].decode(errors="replace")
    # The first two releases did not give their number, and only the second wrote checksums.
    return "0.2.0" if _FOOTER.strip().encode() in ends.tail else "0.1.0"


class _Checksum:
    """A checksum that is blind to line endings, which version control changes."""

    def __init__(self, content: Iterable[bytes] = ()) -> None:
        self._hash = hashlib.sha256()
        for piece in content:
            self.add(piece)

    def add(self, piece: bytes) -> None:
        self._hash.update(piece.replace(b"\r", b""))

    @property
    def text(self) -> str:
        return self._hash.hexdigest()[:_CHECKSUM_DIGITS]


class _Ends(NamedTuple):
    head: bytes = b""
    tail: bytes = b""


def _ends(path: Path) -> _Ends:
    """The first and last bytes of a file. Both are empty for anything but a readable file."""
    try:
        if not path.is_file():
            return _Ends()
        with path.open("rb") as file:
            head = file.read(_END_BYTES).removeprefix(b"\xef\xbb\xbf")
            file.seek(max(path.stat().st_size - _END_BYTES, 0))
            return _Ends(head, tail=file.read(_END_BYTES))
    except OSError:
        return _Ends()


class Folder:
    """A folder as it is before saving."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def command(self) -> str | None:
        """The command whose results it holds, if any."""
        if not _ends(self.path / SUMMARY).head:
            return None
        try:
            summary = json.loads((self.path / SUMMARY).read_bytes())
        except (OSError, ValueError, RecursionError):
            return None
        is_summary = isinstance(summary, dict) and summary.keys() >= _SUMMARY_KEYS
        return str(summary["command"]) if is_summary else None

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The checksums at the end of its scenario, by the name of the file."""
        _, _, footer = _ends(self.path / SCENARIO).tail.partition(_FOOTER.strip().encode())
        return {name.decode(errors="replace"): checksum.decode() for checksum, name in _CHECKSUM_LINE.findall(footer)}

    def is_ours(self, name: str, rerun: bool = False) -> bool:
        """Whether epigames wrote this file and, as far as can be told, nobody has changed it.

        With `rerun`, the result to be saved comes from this folder's own scenario, and so keeps any edits to it.
        """
        path = self.path / name
        ends = _ends(path)
        if not ends.head or path.is_symlink():
            return False
        if name == SCENARIO:
            if self.command and (rerun or not self.checksums):
                return ends.head.startswith(_SIGNATURE.encode())
            return self._is_scenario_unchanged()
        if self.checksums:
            with path.open("rb") as file:
                checksum = _Checksum(iter(lambda: file.read(_PIECE_BYTES), b""))
            return checksum.text == self.checksums.get(name)
        return self._has_our_form(name, ends)

    def _is_scenario_unchanged(self) -> bool:
        text = (self.path / SCENARIO).read_bytes().replace(b"\r", b"")
        body, _, footer = text.partition(_FOOTER.encode())
        added_to_footer = _CHECKSUM_LINE.sub(b"", footer).strip()
        return _Checksum([body]).text == self.checksums.get(SCENARIO) and not added_to_footer

    def _has_our_form(self, name: str, ends: _Ends) -> bool:
        if not self.command:
            return False
        if name == SUMMARY:
            return True
        if name == REPORT:
            return b"<footer>Made by epigames" in ends.tail
        form = FORMS.get(self.command, {}).get(name)
        first_line, *_ = ends.head.splitlines()
        return bool(form and re.match(form, first_line))
