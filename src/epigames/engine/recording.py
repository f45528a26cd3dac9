"""What is kept of each step: the samples that fall in it, and any new maximum.

A solver describes a step by a quartic in `s`, the fraction of the step gone: `y(s) = Σ_m poly[m]·s^m`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.lanes import anywhere, where

# (time, state, parameters, out): fills `out`.
Field: TypeAlias = Callable[[float, Array, Any, Array], None]

GOLDEN = 0.6180339887498949
# Where in a step the watched quantities are looked at. The first three are enough unless a peak is near.
POINTS = (0.0, 0.5, 1.0, 0.25, 0.75, 0.4)
START, MIDDLE, END, EARLY, LATE, CHECK, PROBE = range(7)


class Recording(NamedTuple):
    times: Array  # ascending
    samples: Array  # a row for each time
    first_tally: int  # components from here on are running totals that restart at each sample
    guards: int  # the first so many watched quantities stop the run when one rises above zero
    peaks: Array  # the highest value so far of each watched quantity
    peak_times: Array
    poly: Array  # 5 × state
    point: Array  # scratch: a state
    watched: Array  # scratch: the watched quantities at each of POINTS, and at a probe


@kernel
def quartic(c: Array, s: float) -> Any:
    return c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * c[4])))


@kernel
def _interpolate(poly: Array, s: float, out: Array) -> None:
    for i in range(out.size):
        out[i] = quartic(poly[:, i], s)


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
def look(watch: Field, parameters: Any, rec: Recording, t: float, h: float, s: float, out: Array) -> None:
    _interpolate(rec.poly, s, rec.point)
    watch(t + s * h, rec.point, parameters, out)


@kernel
def _note(rec: Recording, w: int, value: float, time: float, counts: Any) -> None:
    higher = counts & (value > rec.peaks[w])
    rec.peaks[w], rec.peak_times[w] = where(higher, value, rec.peaks[w]), where(higher, time, rec.peak_times[w])


@kernel
def _is_promising(rec: Recording, w: int) -> Any:
    """Whether three points of the step curve over a possible new maximum."""
    start, middle, end = rec.watched[START, w], rec.watched[MIDDLE, w], rec.watched[END, w]
    bend, top = 2 * middle - start - end, max(max(start, middle), end)
    return (abs(end - start) < 3 * bend) & (top + bend > rec.peaks[w] + 1e-13 * abs(rec.peaks[w]))


@kernel
def _through_five(seen: Array, s: float) -> Any:
    """The quartic through five of POINTS, by Newton's forward differences."""
    a, b, c, d = (
        seen[EARLY] - seen[START],
        seen[MIDDLE] - seen[EARLY],
        seen[LATE] - seen[MIDDLE],
        seen[END] - seen[LATE],
    )
    x, third, fourth = 4 * s, c - 2 * b + a, d - 3 * c + 3 * b - a
    return seen[START] + x * (a + (x - 1) * 0.5 * (b - a + (x - 2) * (1 / 3) * (third + (x - 3) * 0.25 * fourth)))


@kernel
def _search(watch: Field, parameters: Any, rec: Recording, w: int, t: float, h: float, wanted: Any) -> None:
    """Golden-section search: `best` is the highest point yet, and each probe goes on its `far` side.

    Where the quantity is smooth, a quartic stands in for it until the last look.
    """
    seen, one = rec.watched[:, w], 0 * h + 1
    slack = 1e-6 * abs(2 * seen[MIDDLE] - seen[START] - seen[END]) + 1e-12 * abs(seen[MIDDLE])
    kinked = wanted & (abs(_through_five(seen, POINTS[CHECK] * one) - seen[CHECK]) > slack)
    near, far, best, value = 0 * one, one, 0.5 * one, seen[MIDDLE]
    for left in range(26, -1, -1):
        s = far + GOLDEN * (best - far) if left else best
        if not left or anywhere(kinked):
            look(watch, parameters, rec, t, h, s, rec.watched[PROBE])
        found = where(kinked, seen[PROBE], _through_five(seen, s))
        up = found > value
        near, far = where(up, best, s), where(up, far, near)
        best, value = where(up, s, best), where(up, found, value)
    _note(rec, w, seen[PROBE], t + best * h, wanted)


@kernel
def track_peaks(watch: Field, parameters: Any, rec: Recording, t: float, h: float, counts: Any) -> None:
    """`counts` is True, or in lanes says whose step was accepted."""
    for point in range(len(POINTS)):
        look(watch, parameters, rec, t, h, 0 * h + POINTS[point], rec.watched[point])
        if point <= END:
            for w in range(rec.guards, rec.peaks.size):
                _note(rec, w, rec.watched[point, w], t + POINTS[point] * h, counts)
        if point == END:
            near_a_peak = False
            for w in range(rec.guards, rec.peaks.size):
                near_a_peak |= anywhere(counts & _is_promising(rec, w))
            if not near_a_peak:
                return
    for w in range(rec.guards, rec.peaks.size):
        wanted = counts & _is_promising(rec, w)
        if anywhere(wanted):
            _search(watch, parameters, rec, w, t, h, wanted)


@kernel
def _guard(watch: Field, parameters: Any, rec: Recording, t: float, h: float, s: float) -> float:
    _interpolate(rec.poly, s, rec.point)
    watch(t + s * h, rec.point, parameters, rec.watched[PROBE])
    highest = rec.watched[PROBE, 0]
    for w in range(rec.guards):
        highest = max(highest, rec.watched[PROBE, w])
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
