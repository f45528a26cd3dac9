"""The places at which a slider stops."""

import math

# The first three digits of the stops of `by_ratio`: about 4% apart, and short to read.
_DECADE = (*range(100, 200, 5), *range(200, 500, 10), *range(500, 1000, 25))
MOST_STEPS = 100
ROUNDING = 1e-9


def evenly(high: float, low: float = 0.0) -> list[float]:
    """Evenly spaced round numbers, up to 100 or so, that cover the range."""
    least_step = max(high - low, 1e-12) / MOST_STEPS
    unit = 10.0 ** math.floor(math.log10(least_step))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least_step * (1 - ROUNDING))
    first = math.floor(low / step + ROUNDING)
    last = math.ceil(high / step - ROUNDING)
    return [index * step for index in range(first, last + 1)]


def by_ratio(low: float, high: float) -> list[float]:
    """Round numbers within the range, each a little above the last."""
    low = max(low, 1e-300)
    lowest_power = math.floor(math.log10(low))
    highest_power = math.floor(math.log10(max(high, low)))
    # Each stop is read from its decimal digits, so that it is exactly the number that someone would type.
    stops = [float(f"{digits}e{power - 2}") for power in range(lowest_power, highest_power + 1) for digits in _DECADE]
    return [stop for stop in stops if low <= stop <= high]


def around(value: float, factor: float) -> list[float]:
    """The stops from `factor` times below the value to as many times above it."""
    return by_ratio(value / factor, value * factor)


def from_zero(value: float, usual: float = 1.0) -> list[float]:
    """The stops from zero to three times the value, and as far below if it is negative. For 0, they go to `usual`."""
    return evenly(high=3 * abs(value) or usual, low=min(3 * value, 0))
