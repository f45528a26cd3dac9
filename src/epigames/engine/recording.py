"""What is kept of each step: the samples that fall in it, any new maximum, and any crossing of a guard.

A step begins at time `t` and has length `h`. A solver describes it by a quartic in `s`, the fraction of the step gone:
`y(s) = Σ_m poly[m]·s^m`. The "watched" quantities are those that a model's `watch` kernel computes from a state.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.lanes import anywhere, where

# A kernel that takes (time, state, parameters, out), and fills `out`.
Field: TypeAlias = Callable[[float, Array, Any, Array], None]

POWERS = 5  # coefficients of a quartic

# Where in a step the watched quantities are looked at. The first three are enough unless a peak is near.
POINTS = (0.0, 0.5, 1.0, 0.25, 0.75, 0.4)
# The rows of `Recording.watched`: one for each of POINTS, one for the end of the step before, and one for any point.
START, MIDDLE, END, EARLY, LATE, CHECK, LAST_END, PROBE = range(8)
WATCHED_ROWS = PROBE + 1

GOLDEN = 0.6180339887498949
GOLDEN_SECTIONS = 26  # narrow a peak's place to a few millionths of the step
LEAST_GAIN = 1e-13  # relative: a peak that could be no higher than this above the last is not searched for
# A quantity is smooth in a step if a quartic misses it by less than these fractions of its bend and of its size.
SMOOTH_OF_BEND = 1e-6
SMOOTH_OF_SIZE = 1e-12

GUARD_SCANS = 16  # even parts of a step, at whose ends the guards are first looked at
GUARD_LOOKS = 70  # in all: those, and then enough bisections to reach round-off
NOT_CROSSED = 2.0  # in place of a fraction of the step


class Recording(NamedTuple):
    """What a run has recorded so far, and the room in which it does so."""

    times: Array  # of the samples, ascending
    samples: Array  # by time and component of the state
    first_tally: int  # components from here on are running totals that restart at each sample
    guards: int  # the first so many watched quantities stop the run when one rises above zero
    peaks: Array  # the highest value so far of each watched quantity
    peak_times: Array
    poly: Array  # the latest step's quartic, by power and component
    point: Array  # scratch: a state
    watched: Array  # scratch: by row, from START to PROBE, and watched quantity


@kernel
def quartic(c: Array, s: float) -> Any:
    """The value at `s` of the quartic with coefficients `c`."""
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
        s = (rec.times[taken] - t) / (t_next - t) if t_next > t else 0.0
        _interpolate(rec.poly, s, row)
        for i in range(rec.first_tally, y.size):
            rec.poly[0, i] -= row[i]
            y[i] -= row[i]
        taken += 1
    return taken


@kernel
def look(watch: Field, parameters: Any, rec: Recording, t: float, h: float, s: float, out: Array) -> None:
    """Fill `out` with the watched quantities at fraction `s` of the step."""
    _interpolate(rec.poly, s, rec.point)
    watch(t + s * h, rec.point, parameters, out)


@kernel
def _note_if_higher(rec: Recording, w: int, value: float, time: float, counts: Any) -> None:
    """Raise the peak of watched quantity `w` to `value`, in the lanes where that `counts`."""
    higher = counts & (value > rec.peaks[w])
    rec.peaks[w] = where(higher, value, rec.peaks[w])
    rec.peak_times[w] = where(higher, time, rec.peak_times[w])


@kernel
def _is_promising(rec: Recording, w: int) -> Any:
    """Whether the step's start, middle and end curve over a possible new maximum of watched quantity `w`."""
    start = rec.watched[START, w]
    middle = rec.watched[MIDDLE, w]
    end = rec.watched[END, w]
    bend = 2 * middle - start - end
    top = max(max(start, middle), end)
    turns_over = abs(end - start) < 3 * bend  # a parabola's top is inside the step at 2; the rest is a margin
    may_be_higher = top + bend > rec.peaks[w] + LEAST_GAIN * abs(rec.peaks[w])
    return turns_over & may_be_higher


@kernel
def _through_five(seen: Array, s: float) -> Any:
    """The value at `s` of the quartic through the five evenly spaced POINTS, by Newton's forward differences."""
    # The rise in each quarter of the step
    a = seen[EARLY] - seen[START]
    b = seen[MIDDLE] - seen[EARLY]
    c = seen[LATE] - seen[MIDDLE]
    d = seen[END] - seen[LATE]
    second = b - a
    third = c - 2 * b + a
    fourth = d - 3 * c + 3 * b - a
    x = 4 * s
    return seen[START] + x * (a + (x - 1) * 0.5 * (second + (x - 2) * (1 / 3) * (third + (x - 3) * 0.25 * fourth)))


@kernel
def _search(watch: Field, parameters: Any, rec: Recording, w: int, t: float, h: float, wanted: Any) -> None:
    """Find the highest point of watched quantity `w` in the step, by golden sections.

    `best` is the highest point yet, between `near` and `far`, and each probe goes on its `far` side. Where the
    quantity is smooth, a quartic stands in for it until the last look.
    """
    seen = rec.watched[:, w]
    one = 0 * h + 1
    slack = SMOOTH_OF_BEND * abs(2 * seen[MIDDLE] - seen[START] - seen[END]) + SMOOTH_OF_SIZE * abs(seen[MIDDLE])
    kinked = wanted & (abs(_through_five(seen, POINTS[CHECK] * one) - seen[CHECK]) > slack)
    near, far = 0 * one, one
    best = 0.5 * one
    highest = seen[MIDDLE]
    for remaining in range(GOLDEN_SECTIONS, -1, -1):  # the last look is in the loop, so `watch` is inlined only once
        s = far + GOLDEN * (best - far) if remaining else best
        if not remaining or anywhere(kinked):
            look(watch, parameters, rec, t, h, s, rec.watched[PROBE])
        found = where(kinked, seen[PROBE], _through_five(seen, s))
        higher = found > highest
        near, far = where(higher, best, s), where(higher, far, near)
        best = where(higher, s, best)
        highest = where(higher, found, highest)
    _note_if_higher(rec, w, seen[PROBE], t + best * h, wanted)


@kernel
def _note_first_three(rec: Recording, t: float, h: float, counts: Any, fresh: Any) -> bool:
    """Raise the peaks to the step's start, middle and end. Returns whether a higher one may lie between those."""
    near_a_peak = False
    for w in range(rec.guards, rec.peaks.size):
        seen = rec.watched[:, w]
        seen[START] = where(fresh, seen[START], seen[LAST_END])
        seen[LAST_END] = where(counts, seen[END], seen[LAST_END])
        peak = rec.peaks[w]
        if anywhere(counts & ((seen[START] > peak) | (seen[MIDDLE] > peak) | (seen[END] > peak))):
            for point in range(END + 1):
                _note_if_higher(rec, w, seen[point], t + POINTS[point] * h, counts)
        near_a_peak |= anywhere(counts & _is_promising(rec, w))
    return near_a_peak


@kernel
def track_peaks(watch: Field, parameters: Any, rec: Recording, t: float, h: float, counts: Any, fresh: Any) -> None:
    """Raise each peak to the step's highest value. `counts` is True, or in lanes says whose step was accepted.

    Unless `fresh`, the last step that counted was tracked too, and its end serves as this one's start.
    """
    first = START if anywhere(fresh) else MIDDLE
    for point in range(first, len(POINTS)):  # a single loop, so that `watch` is inlined only once
        look(watch, parameters, rec, t, h, 0 * h + POINTS[point], rec.watched[point])
        if point == END and not _note_first_three(rec, t, h, counts, fresh):
            return
    for w in range(rec.guards, rec.peaks.size):
        wanted = counts & _is_promising(rec, w)
        if anywhere(wanted):
            _search(watch, parameters, rec, w, t, h, wanted)


@kernel
def _highest_guard(watch: Field, parameters: Any, rec: Recording, t: float, h: float, s: float) -> float:
    look(watch, parameters, rec, t, h, s, rec.watched[PROBE])
    highest = rec.watched[PROBE, 0]
    for w in range(rec.guards):
        highest = max(highest, rec.watched[PROBE, w])
    return float(highest)


@kernel
def cut_at_crossing(watch: Field, parameters: Any, rec: Recording, t: float, h: float, y: Array) -> float:
    """If a guard rises above zero in the step, end `poly` and `y` just past there.

    Returns the fraction of the step that is kept, or NOT_CROSSED.
    """
    low, high = 0.0, NOT_CROSSED
    for trial in range(GUARD_LOOKS):  # scan until a guard is positive, then bisect
        s = (trial + 1) / GUARD_SCANS if high == NOT_CROSSED else (low + high) / 2
        if s > 1:
            return NOT_CROSSED
        if _highest_guard(watch, parameters, rec, t, h, s) > 0:
            high = s
        else:
            low = s
    _interpolate(rec.poly, high, y)
    for power in range(1, POWERS):
        for i in range(y.size):
            rec.poly[power, i] *= high**power
    return high
