"""Finds the files that a scenario names."""

from pathlib import Path
from typing import NamedTuple

from epigames.errors import InputError


class Files(NamedTuple):
    """Where a relative path is looked for, in order. With no folders, the scenario may name no file at all."""

    folders: tuple[Path, ...]

    def find(self, name: str) -> Path:
        if not self.folders:
            raise InputError("this scenario may not read files. Write the values into the scenario itself.")
        paths = [folder / name for folder in self.folders]
        return next((path for path in paths if path.exists()), paths[-1])
