"""Opens a saved result of any command."""

import os
from pathlib import Path
from typing import Any

from epigames.api import store
from epigames.api.analysis import Analysis
from epigames.api.result import Result
from epigames.api.sweeping import Sweep
from epigames.scenario.scenario import load

_KINDS: dict[str | None, Any] = {"run": Result, "analyse": Analysis, "sweep": Sweep, "stress": Sweep}


def load_result(folder: str | os.PathLike[str]) -> Any:
    """Open a folder that `save` or `--out` wrote, without running anything. Returns what that command returned."""
    path = Path(folder)
    return _KINDS.get(store.command_of(path), Result)._open(load(path / "scenario.toml"), path)
