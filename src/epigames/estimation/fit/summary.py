"""A fit's `summary.json`."""

from epigames.simulation.summary import Heading, Record


class Estimate(Record):
    """One free key's fitted value."""

    value: float
    interval: tuple[float, float]  # 90%
    bounds: tuple[float, float]


class Forecast(Record):
    """One method's forecast of the periods that were held out."""

    name: str
    error: float  # the mean absolute error, in cases for each period
    relative_error: float | None  # that, over the mean count
    cases: tuple[float, ...]


class Curve(Record):
    """One observed series beside its fit."""

    name: str
    day: tuple[float, ...]  # on which each period ends
    length: tuple[float, ...]
    observed: tuple[float, ...]
    fitted: tuple[float, ...]


class FitSummary(Heading):
    """What a fit found, and how well it forecast the last weeks."""

    command: str = "fit"
    estimates: dict[str, Estimate]
    log_likelihood: float
    dispersion: float | None  # None for Poisson counts
    starts: int
    starts_at_best: int
    held_out: int  # periods, the last of the cases
    forecasts: tuple[Forecast, ...]
    curves: tuple[Curve, ...]  # the cases, and then each behaviour series
