"""Finds the files that a scenario names, and says which is being read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from epigames.activity import doing
from epigames.data.files.provenance import note_input
from epigames.errors import InputError, located


class Files(NamedTuple):
    """Where a relative path is looked for, in order. With no folders, the scenario may name no file at all."""

    folders: tuple[Path, ...]

    def find(self, name: str) -> Path:
        """The path in the first folder that has it, or else in the last. It is noted as an input."""
        if not self.folders:
            raise InputError("this scenario may not read files. Write the values into the scenario itself.")
        paths = [folder / name for folder in self.folders]
        found = next((path for path in paths if path.exists()), paths[-1])
        note_input(found)
        return found


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Mark the reading of a file: an error raised inside names it, and long work shows as progress."""
    with located(str(path)), doing(f"Reading {path.name}"):
        yield
