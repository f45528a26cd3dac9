"""What is kept of each step: the samples that fall in it, and any new maximum.

A solver describes a step by a quartic in `s`, the fraction of the step gone: `y(s) = Σ_m poly[m]·s^m`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from epigames.arrays import Array
from epigames.engine.jit import kernel

# (time, state, parameters, out): fills `out`.
Field: TypeAlias = Callable[[float, Array, Any, Array], None]

GOLDEN = 0.6180339887498949


class Recording(NamedTuple):
    times: Array  # ascending
    samples: Array  # a row for each time
    first_tally: int  # components from here on are running totals that restart at each sample
    guards: int  # the first so many watched quantities stop the run when one rises above zero
    peaks: Array  # the highest value so far of each watched quantity
    peak_times: Array
    poly: Array  # 5 × state
    point: Array  # scratch: a state
    watched: Array  # scratch: 4 × watched quantities, for the step's start, middle and end, and a probe


@kernel
def _interpolate(poly: Array, s: float, out: Array) -> None:
    for i in range(out.size):
        out[i] = poly[0, i] + s * (poly[1, i] + s * (poly[2, i] + s * (poly[3, i] + s * poly[4, i])))


@kernel
def take_samples(rec: Recording, t: float, t_next: float, taken: int, y: Array) -> int:
    """Sample the step, of which `y` is the end, and return the count of samples taken so far.

    Restarting the totals keeps their digits: a day's 1e-20 infections would vanish in a running sum near 1.
    """
    while taken < rec.times.size and rec.times[taken] <= t_next:
        row = rec.samples[taken]
        _interpolate(rec.poly, (rec.times[taken] - t) / (t_next - t) if t_next > t else 0.0, row)
        for i in range(rec.first_tally, y.size):
            rec.poly[0, i] -= row[i]
            y[i] -= row[i]
        taken += 1
    return taken


@kernel
def _look(watch: Field, parameters: Any, rec: Recording, t: float, h: float, s: float, out: Array) -> None:
    _interpolate(rec.poly, s, rec.point)
    watch(t + s * h, rec.point, parameters, out)
    for w in range(out.size):
        if out[w] > rec.peaks[w]:
            rec.peaks[w] = out[w]
            rec.peak_times[w] = t + s * h


@kernel
def track_peaks(watch: Field, parameters: Any, rec: Recording, t: float, h: float) -> None:
    """Look at three points of the step, and search it wherever they curve over a possible new maximum."""
    seen = rec.watched
    for j in range(3):
        _look(watch, parameters, rec, t, h, 0.5 * j, seen[j])
    for w in range(rec.guards, rec.peaks.size):
        start, middle, end = seen[0, w], seen[1, w], seen[2, w]
        bend = 2 * middle - start - end
        turns_nearby = abs(end - start) < 3 * bend
        if turns_nearby and max(start, middle, end) + bend > rec.peaks[w] + 1e-13 * abs(rec.peaks[w]):
            # Golden-section search: `best` is the highest point yet, and each probe goes on its `far` side.
            near, far, best, value = 0.0, 1.0, 0.5, middle
            for _ in range(26):
                s = far + GOLDEN * (best - far)
                _look(watch, parameters, rec, t, h, s, seen[3])
                if seen[3, w] > value:
                    near, best, value = best, s, seen[3, w]
                else:
                    near, far = s, near


@kernel
def _guard(watch: Field, parameters: Any, rec: Recording, t: float, h: float, s: float) -> float:
    _interpolate(rec.poly, s, rec.point)
    watch(t + s * h, rec.point, parameters, rec.watched[3])
    highest = rec.watched[3, 0]
    for w in range(rec.guards):
        highest = max(highest, rec.watched[3, w])
    return float(highest)


@kernel
def cut_at_crossing(watch: Field, parameters: Any, rec: Recording, t: float, h: float, y: Array) -> float:
    """If a guard rises above zero in the step, end `poly` and `y` just past there. Returns the fraction kept, or 2."""
    low, high = 0.0, 2.0
    for trial in range(70):  # scan in sixteenths until a guard is positive, then bisect
        s = (trial + 1) / 16 if high > 1 else (low + high) / 2
        if s > 1:
            return high
        if _guard(watch, parameters, rec, t, h, s) > 0:
            high = s
        else:
            low = s
    _interpolate(rec.poly, high, y)
    for m in range(1, 5):
        for i in range(y.size):
            rec.poly[m, i] *= high**m
    return high
