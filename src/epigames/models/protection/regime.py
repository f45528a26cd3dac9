"""Names the regime, and in a bistable one finds the start that divides the outcomes."""

import math

import numpy as np

from epigames.errors import ComputationError
from epigames.models.analysis import Absent, AnalysisSummary, Equilibrium, Regime, ringing
from epigames.models.protection import equations as eq
from epigames.models.protection.equilibria import Landscape
from epigames.models.protection.keys import ProtectionSpec
from epigames.models.protection.simulate import behaviour_warnings, simulate, starting_state
from epigames.wording import percent

DIED_OUT = 1e-14


class ProtectionAnalysis(AnalysisSummary):
    dividing_start: float | None = None  # the starting prevalence above which the disease stays


def analyse(spec: ProtectionSpec, method: str | None) -> ProtectionAnalysis:
    warnings, landscape = list(dict.fromkeys(behaviour_warnings(spec, starting_state(spec)))), Landscape(spec)
    found = landscape.equilibria()
    absent = [Absent(name=p.name, description=p.description) for p in landscape.points if not landscape.is_at_rest(p)]
    name, words = _regime(landscape, found)
    dividing = None
    if name == "bistable":
        dividing, more = _dividing_start(landscape, found)
        words = f"{words} {more}"
    return ProtectionAnalysis(
        model=spec.model,
        title=spec.title,
        warnings=tuple(warnings),
        equilibria=tuple(found),
        absent=() if landscape.e.psi else tuple(absent),
        regime=Regime(name=name, description=words.strip(), basis=_basis(landscape)),
        dividing_start=dividing,
    )


def _turning_share(landscape: Landscape) -> float:
    """With lasting immunity: the recovered share at which a disease-free state changes its stability."""
    none, everyone = (
        eq.epidemic_slopes(landscape.e, 0, p.r, p.z_S, landscape.z_I, p.z_R)[0] for p in landscape.points[:2]
    )
    return none / (none - everyone)


def _regime(landscape: Landscape, found: list[Equilibrium]) -> tuple[str, str]:
    free = [each.stable for each in found if each.name.startswith("E1")]
    endemic = sorted(
        (each for each in found if each.infected and each.stable is not False), key=lambda each: -each.infected
    )
    if not endemic and landscape.spec.protection and landscape.spec.protection.cost <= 0 and not landscape.noisy:
        return "disease-free", "Protection costs nothing, so people take it up until the disease dies out."
    if None in free or (len(endemic) > 1 and not any(each.stable for each in endemic)):
        return "undecided", "The parameters lie on the border between two regimes, where a linearisation cannot decide."
    if not endemic:
        if all(free):
            return "disease-free", "The disease dies out from every start."
        if landscape.lasting and free[-1]:
            turning = percent(_turning_share(landscape))
            return (
                "epidemic",
                f"There can be a wave, which ends once more than {turning} have recovered. The disease then dies out.",
            )
        return "oscillating", "No equilibrium is stable, so prevalence never settles: it comes in waves for ever."
    top = next((each for each in endemic if each.stable), endemic[0])
    z = top.state["unprotected:recovered" if landscape.lasting else "unprotected:susceptible"]
    who = "recovered" if landscape.lasting else "susceptible"
    kind, share = ("unprotected", "none") if z == 1 else ("protected", "all") if z == 0 else ("mixed", percent(1 - z))
    level = f"{percent(top.infected)} infected, with {share} of the {who} protecting themselves. {ringing(top)}".strip()
    if free[0]:
        return "bistable", f"The start decides: the disease can die out, or stay at {level}"
    if top.stable is None:
        return "undecided", f"The disease stays. It can rest, perhaps not stably, at {level}"
    return f"endemic-{kind}", f"The disease stays, at {level}"


def _basis(landscape: Landscape) -> str:
    e, protocol = landscape.e, landscape.spec.protocol
    if landscape.noisy or e.psi or protocol not in (None, "replicator", "instant"):
        return "The stability of the equilibria, computed here: the paper does not cover this case. It holds near them."
    if not e.siri:
        source = "Proposition 2" if protocol == "instant" else "Table 1 and Proposition 1"
    elif protocol is None or e.alpha == 1:
        source = "Theorem 1"
    else:
        b, b_hat = eq.transmissions(e, landscape.z_I)
        source = f"Proposition {4 if b >= b_hat else 5}"
        source += (
            "" if protocol == "instant" else ", which is for instant behaviour. At this speed, the eigenvalues decide"
        )
    other_order = ", with Remark 3 as the infected do not all protect" if protocol and landscape.z_I else ""
    return f"Satapathi et al.{other_order}: {source}."


def _dividing_start(landscape: Landscape, found: list[Equilibrium]) -> tuple[float | None, str]:
    spec, start = landscape.spec, starting_state(landscape.spec)
    levels = [each.infected for each in found if each.infected]
    lasting, turning = landscape.lasting, _turning_share(landscape) if landscape.lasting else math.inf

    def stays(infected: float) -> bool:
        state, length = start._replace(log_infected=math.log(infected)), 10 / landscape.e.gamma
        while length < 1e12:
            track, state = simulate(spec, state, (0.0, length), np.linspace(length / 2, length, 20))
            if state.recovered > turning:  # it can only rise from here, where no disease-free state is stable
                return True
            if state.log_infected < math.log(DIED_OUT):
                return False
            # With waning, a run lingers by the lower equilibrium for a time that grows only as a logarithm.
            if (
                not lasting
                and length > 200 / min(landscape.e.psi, landscape.e.gamma)
                and track.columns["infected"].mean() > min(levels)
            ):
                return True
            length *= 2
        raise ComputationError(f"a run from {infected:g} infected reached neither outcome.")

    starts = np.geomspace(1e-9, max(1 - spec.start.recovered, 1e-9), 19).tolist()
    fates = [stays(infected) for infected in starts]
    given = f"With {percent(spec.start.recovered)} recovered at first"
    if len(set(fates)) == 1:
        return None, f"{given}, it {'stays' if fates[0] else 'dies out'} from every start."
    flip = next(i for i in range(1, len(fates)) if fates[i] != fates[0])
    low, high = starts[flip - 1], starts[flip]
    while high - low > 1e-7 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if stays(middle) == fates[0] else (low, middle)
    below, above = ("stays", "dies out") if fates[0] else ("dies out", "stays")
    words = f"{given}, it {below} from a start under {percent(high, 5)} infected, and {above} from just above."
    return (low + high) / 2, words + (" Higher starts change the outcome again." if len(set(fates[flip:])) > 1 else "")
