"""Names the regime (Theorem C of docs/mathematics.md), and in a bistable one finds the dividing start."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from epigames.errors import ComputationError
from epigames.models.protection import equations as eq
from epigames.models.protection.equilibria import EquilibriumFinder
from epigames.models.protection.keys import ProtectionSpec
from epigames.models.protection.simulate import State, behaviour_warnings, simulate, starting_state
from epigames.reasons import Reason
from epigames.simulation.analysis import Absent, AnalysisSummary, Equilibrium, Regime, oscillation

DIED_OUT = 1e-14  # a prevalence
# The search for the dividing start.
LOWEST_START = 1e-9
STARTS_TRIED = 19  # before the bisection
START_TOLERANCE = 1e-7  # relative
FIRST_RUN = 10  # mean lengths of an infection. Each further run is twice as long
LONGEST_RUN = 1e12  # days
LINGERING = 200  # mean lengths of immunity or of infection, whichever is longer


class ProtectionAnalysis(AnalysisSummary):
    """The `summary.json` of `analyse` for the `protection` model."""

    dividing_start: float | None = None  # the starting prevalence above which the disease stays


class _Named(NamedTuple):
    """A regime."""

    name: str
    words: str


class _Division(NamedTuple):
    """How the start decides the outcome, in a bistable regime."""

    start: float | None  # the prevalence at which the outcome changes, if it does
    words: str


def analyse(spec: ProtectionSpec, method: str | None) -> ProtectionAnalysis:
    """The equilibria and the regime. This model has no `method` to choose."""
    warnings = list(dict.fromkeys(behaviour_warnings(spec, starting_state(spec))))
    finder = EquilibriumFinder(spec)
    found = finder.equilibria()
    absent = [Absent(name=p.name, description=p.description) for p in finder.points if not finder.is_at_rest(p)]
    name, words = _regime(finder, found)
    dividing = None
    if name == "bistable":
        dividing, more = _dividing_start(finder, found)
        words = Reason("both", first=words, second=more)
    return ProtectionAnalysis(
        model=spec.model,
        title=spec.title,
        warnings=tuple(warnings),
        equilibria=tuple(found),
        absent=() if finder.e.psi else tuple(absent),
        regime=Regime(name=name, description=words, basis=_basis(finder)),
        dividing_start=dividing,
    )


def _turning_share(finder: EquilibriumFinder) -> float:
    """The recovered share at which a disease-free state changes its stability, under lasting immunity."""
    # The growth is linear in r, and the first two points have none and everyone recovered.
    none, everyone = (
        eq.epidemic_slopes(finder.e, 0, point.r, point.z_S, finder.z_I, point.z_R).growth for point in finder.points[:2]
    )
    return none / (none - everyone)


def _regime(finder: EquilibriumFinder, found: list[Equilibrium]) -> _Named:
    """Name the regime from the stability of the equilibria, in which None means undecided."""
    # With lasting immunity there are two disease-free states: with none recovered, and with all.
    free_is_stable = [each.stable for each in found if each.name.startswith("E1")]
    endemic = [each for each in found if each.infected and each.stable is not False]
    endemic.sort(key=lambda each: -each.infected)
    if not endemic and finder.spec.protection and finder.spec.protection.cost <= 0 and not finder.noisy:
        return _Named("disease-free", Reason("free_protection"))
    if None in free_is_stable or (len(endemic) > 1 and not any(each.stable for each in endemic)):
        return _Named("undecided", Reason("on_border"))
    if endemic:
        highest = next((each for each in endemic if each.stable), endemic[0])
        return _endemic_regime(finder, highest, can_die_out=bool(free_is_stable[0]))
    if all(free_is_stable):
        return _Named("disease-free", Reason("always_dies_out"))
    if finder.lasting and free_is_stable[-1]:
        return _Named("epidemic", Reason("one_wave", recovered=_turning_share(finder)))
    return _Named("oscillating", Reason("endless_waves"))


def _endemic_regime(finder: EquilibriumFinder, endemic: Equilibrium, can_die_out: bool) -> _Named:
    """The regime in which the disease can stay, at this equilibrium."""
    who = "recovered" if finder.lasting else "susceptible"
    unprotected = endemic.state[f"unprotected:{who}"]
    if unprotected == 1:
        name = "endemic-unprotected"
        protecting = "none"
    elif unprotected == 0:
        name = "endemic-protected"
        protecting = "all"
    else:
        name = "endemic-mixed"
        protecting = Reason("share", share=1 - unprotected)
    swings = oscillation(endemic)
    level = Reason("protection_level", infected=endemic.infected, share=protecting, who=who, swings=swings)
    if can_die_out:
        return _Named("bistable", Reason("start_decides", level=level))
    if endemic.stable is None:
        return _Named("undecided", Reason("may_rest", level=level))
    return _Named(name, Reason("stays", level=level))


def _basis(finder: EquilibriumFinder) -> str:
    """What the regime rests on: a result of the paper, or only the computed stability."""
    e = finder.e
    protocol = finder.spec.protocol
    if finder.noisy or e.psi or protocol not in (None, "replicator", "instant"):
        return Reason("computed_stability")
    if not e.siri:
        source = "Proposition 2" if protocol == "instant" else "Table 1 and Proposition 1"
    elif protocol is None or e.alpha == 1:
        source = "Theorem 1"
    else:
        b, b_hat = eq.transmissions(e, finder.z_I)
        source = f"Proposition {4 if b >= b_hat else 5}"
    slow = source.startswith("Proposition") and protocol != "instant"
    return Reason("satapathi", source=source, remark=bool(protocol and finder.z_I), slow=slow)


def _stays(finder: EquilibriumFinder, start: State, infected: float, lowest_endemic: float) -> bool:
    """Whether the disease stays, from this prevalence. It runs on, for ever longer, until that is clear."""
    e = finder.e
    turning = _turning_share(finder) if finder.lasting else math.inf
    state = start._replace(log_infected=math.log(infected))
    length = FIRST_RUN / e.gamma
    while length < LONGEST_RUN:
        second_half = np.linspace(length / 2, length, num=20)
        trajectory, state = simulate(finder.spec, state, (0.0, length), second_half)
        if state.recovered > turning:  # it can only rise from here, where no disease-free state is stable
            return True
        if state.log_infected < math.log(DIED_OUT):
            return False
        # With waning, a run lingers by the lower equilibrium for a time that grows only as a logarithm.
        past_lingering = not finder.lasting and length > LINGERING / min(e.psi, e.gamma)
        if past_lingering and trajectory.columns["infected"].mean() > lowest_endemic:
            return True
        length *= 2
    raise ComputationError(f"a run from {infected:g} infected reached neither outcome.")


def _dividing_start(finder: EquilibriumFinder, found: list[Equilibrium]) -> _Division:
    """Find the lowest starting prevalence at which the outcome changes: on a grid, and then by bisection."""
    recovered = finder.spec.start.recovered
    lowest_endemic = min(each.infected for each in found if each.infected)
    stays = partial(_stays, finder, starting_state(finder.spec), lowest_endemic=lowest_endemic)
    starts = np.geomspace(LOWEST_START, max(1 - recovered, LOWEST_START), STARTS_TRIED).tolist()
    fates = [stays(infected) for infected in starts]
    lowest_stays = fates[0]
    if len(set(fates)) == 1:
        return _Division(start=None, words=Reason("one_fate", recovered=recovered, stays=lowest_stays))
    flip = fates.index(not lowest_stays)
    low, high = starts[flip - 1], starts[flip]
    while high - low > START_TOLERANCE * high:
        middle = (low + high) / 2
        if stays(middle) == lowest_stays:
            low = middle
        else:
            high = middle
    flips_again = len(set(fates[flip:])) > 1
    words = Reason("dividing_start", recovered=recovered, stays=lowest_stays, start=high, again=flips_again)
    return _Division((low + high) / 2, words)
