"""What is kept of each step: the samples that fall in it, and any new maximum.

A solver describes a step by a quartic in `s`, the fraction of the step gone: `y(s) = Σ_m poly[m]·s^m`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from epigames.engine.jit import Array, kernel

# (time, state, parameters, out): fills `out`.
Field: TypeAlias = Callable[[float, Array, Any, Array], None]

GOLDEN = 0.6180339887498949


class Recording(NamedTuple):
    times: Array  # ascending
    samples: Array  # a row for each time
    first_tally: int  # components from here on are running totals that restart at each sample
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
        _interpolate(rec.poly, (rec.times[taken] - t) / (t_next - t), row)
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
    for w in range(rec.peaks.size):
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
