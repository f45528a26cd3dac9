"""Opens a saved result of any command."""

import os
from pathlib import Path
from typing import Any

from epigames.activity import doing
from epigames.api import store
from epigames.api.advising import Advice, AdviceBacktest, RegionalAdvice
from epigames.api.analysis import Analysis
from epigames.api.comparing import Comparison
from epigames.api.fitting import Fit
from epigames.api.forecasting import Backtest, Forecast, RegionalForecast
from epigames.api.running import Result
from epigames.api.sweeping import Sweep
from epigames.papers.reproduction import Reproduction
from epigames.scenario.scenario import load

_RESULT_BY_COMMAND: dict[str | None, Any] = {
    "run": Result,
    "analyse": Analysis,
    "sweep": Sweep,
    "stress": Sweep,
    "fit": Fit,
    "advise": Advice,
    "advise --regions": RegionalAdvice,
    "advise --backtest": AdviceBacktest,
    "compare": Comparison,
    "forecast": Forecast,
    "forecast --regions": RegionalForecast,
    "forecast --backtest": Backtest,
}


def load_result(folder: str | os.PathLike[str]) -> Any:
    """Open a saved result, without running anything.

    Args:
        folder: A folder that `save` or `--out` wrote, in this release or an earlier one.

    Returns:
        What that command returned, such as a `Result` or a `Fit`.

    Example:
        >>> eg.run("city").save("out")
        >>> eg.load_result("out").model
        'sirs'
    """
    path = Path(folder)
    with doing(f"Opening {path}"):
        command = store.command_of(path)
        if command == "reproduce":
            return Reproduction._open(path)
        return _RESULT_BY_COMMAND.get(command, Result)._open(load(path / "scenario.toml"), path)
