"""Which files a scenario was read from, and what their readers warned of."""

import logging
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from epigames.data.files.hints import without_options
from epigames.errors import InputError

# Below a key that names a file: the keys that put other contents in its place.
_CONTENTS = re.compile(r"(edges\.)?file|series|matrix|edges|degrees|power_law")

_log = logging.getLogger("epigames")


class Doubt(NamedTuple):
    """A reader's warning, which stays with the scenario until a key settles it."""

    text: str
    keys: tuple[str, ...]  # of the scenario: those whose contents it is about
    remedy: str  # a key that settles it without the file being read again, if there is one

    def is_settled_by(self, key: str) -> bool:
        """Whether setting this key answers the doubt, or replaces what it is about."""
        if key == self.remedy:
            return True
        replaces_table = any(f"{own}.".startswith(f"{key}.") for own in self.keys)
        replaces_contents = any(_CONTENTS.fullmatch(key.removeprefix(f"{own}.")) for own in self.keys)
        return replaces_table or replaces_contents


@dataclass
class Provenance:
    """Where a scenario came from: its own file, its data files, and their readers' doubts."""

    scenario: Path | None = None
    paths: list[Path] = field(default_factory=list)  # of the data files
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(doubt.text for doubt in self.doubts))

    def after_setting(self, keys: Collection[str]) -> "Provenance":
        """A copy, without the doubts about what these keys replace."""
        doubts = [each for each in self.doubts if not any(map(each.is_settled_by, keys))]
        return Provenance(self.scenario, self.paths.copy(), doubts)


_record: ContextVar[Provenance | None] = ContextVar("record", default=None)
_keys: ContextVar[tuple[str, ...]] = ContextVar("keys", default=())


@contextmanager
def recorded_in(provenance: Provenance) -> Iterator[None]:
    """Record in `provenance` the files that are read inside, and their warnings.

    An error raised inside loses the options of `epigames read`, which a scenario does not have.
    """
    token = _record.set(provenance)
    try:
        yield
    except InputError as error:
        error.args = (without_options(str(error)),)
        raise
    finally:
        _record.reset(token)


@contextmanager
def concerning(*keys: str) -> Iterator[None]:
    """Mark the warnings raised inside as being about these keys of the scenario."""
    token = _keys.set(keys)
    try:
        yield
    finally:
        _keys.reset(token)


def note_input(path: Path) -> None:
    """Add the file to the provenance of the scenario that is being loaded, if there is one."""
    if (record := _record.get()) and path.absolute() not in record.paths:
        record.paths.append(path.absolute())


def warn(text: str, remedy: str = "") -> None:
    """Log a warning at once, before any long work. A scenario that is being loaded keeps it for its results too."""
    if record := _record.get():
        text = without_options(text)
        record.doubts.append(Doubt(text, _keys.get(), remedy))
    _log.warning("Warning: %s", text)
