"""Opens a saved result of any command."""

import os
from pathlib import Path
from typing import Any

from epigames.api import store
from epigames.api.advising import Advice
from epigames.api.analysis import Analysis
from epigames.api.fitting import Fit
from epigames.api.result import Result
from epigames.api.sweeping import Sweep
from epigames.papers.reproduction import Reproduction
from epigames.scenario.scenario import load

_KINDS: dict[str | None, Any] = {
    "run": Result,
    "analyse": Analysis,
    "sweep": Sweep,
    "stress": Sweep,
    "fit": Fit,
    "advise": Advice,
}


def load_result(folder: str | os.PathLike[str]) -> Any:
    """Open a folder that `save` or `--out` wrote, without running anything. Returns what that command returned."""
    path = Path(folder)
    if (command := store.command_of(path)) == "reproduce":
        return Reproduction._open(path)
    return _KINDS.get(command, Result)._open(load(path / "scenario.toml"), path)
