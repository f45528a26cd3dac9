"""Certório 2022: Example 1, and Figures 1 and 2. overshoot.py explains the symbols, and δ is the death rate."""

import math
from collections.abc import Mapping

import numpy as np

from epigames.api.running import Result
from epigames.models.sirs import equations as eq
from epigames.models.sirs.bound import PeakBound, Start
from epigames.models.sirs.simulate import epidemic_of
from epigames.papers import overshoot
from epigames.papers.comparison import Comparison, check, compare
from epigames.papers.paper import Redrawn
from epigames.report.document import Part
from epigames.report.views.models.lyapunov import CERTORIO
from epigames.scenario.scenario import load

AIM = 1.3  # times I*
GRID_POINTS = 30
LOW_WEIGHT, EXAMPLE_WEIGHT, HIGH_WEIGHT = 1, 2, 6
BUDGETS = (0.15, 0.1, 0.05)
DEATH_RATES = (0, 0.005, 0.01)


def redraw() -> Redrawn:
    scenario = load("sirs-certorio2022").set({"days": 1500})
    runs = overshoot.by_weight(scenario, (LOW_WEIGHT, EXAMPLE_WEIGHT, HIGH_WEIGHT))
    targets = overshoot.bound_lines(scenario, "β* = {target.transmission:.3g}", "policy.budget", BUDGETS)
    deaths = overshoot.bound_lines(scenario, "δ = {value:g}", "disease.disease_death_rate", DEATH_RATES)
    bounds = [
        overshoot.bound_chart(
            "certorio2022-1a",
            "(a) The guaranteed peak, by target",
            targets,
            runs[EXAMPLE_WEIGHT],
            "Our upper bound, in place of the paper's grid. Values of β* other than 0.17 are illustrative.",
        ),
        overshoot.bound_chart(
            "certorio2022-1b",
            "(b) The guaranteed peak, by death rate",
            deaths,
            runs[EXAMPLE_WEIGHT],
            "Values of δ other than 0.005 are illustrative.",
        ),
    ]
    courses = overshoot.run_charts("certorio2022-2", runs, AIM, "Smith's protocol. The weight 1 is illustrative.")
    figures = [Part("Figure 1", bounds), Part("Figure 2", courses)]
    return Redrawn("Certório 2022", CERTORIO, scenario.model, _comparisons(runs), figures)


def _grid_maximum(result: Result) -> float:
    """The paper's stand-in for the bound, in units of I*: the highest prevalence at a few fixed values of B.

    B is the mean transmission, (I, R) its endemic level, and alpha the Lyapunov function at the start.
    """
    e = epidemic_of(result.scenario.disease)
    alpha = float(result.to_pandas()["lyapunov"].iloc[0])
    mechanism = eq.Mechanism(
        result.target.transmission, result.policy.weight, gain=1.0, damping=0.0, scaled=False, gradient=True
    )
    rates = [strategy.transmission for strategy in result.scenario.strategies]
    levels = []
    for B in np.linspace(min(rates), max(rates), GRID_POINTS).tolist():
        I, R = eq.endemic(e, B)
        room = alpha - eq.potential(e, mechanism, math.log(I), I, R, B).value
        if room >= 0:
            at_B = PeakBound(e, target=B, scaled=False, start=Start(math.log(I), R, B), lowest=B, highest=B)
            levels.append(at_B.at(mechanism.weight, storage=room, gap=0.0))
    return float(max(levels) / result.target.infected)


def _comparisons(runs: Mapping[float, Result]) -> list[Comparison]:
    where = "Example 1"
    example = runs[EXAMPLE_WEIGHT]
    target = example.target
    start = example.to_pandas().iloc[0]
    grid = _grid_maximum(runs[LOW_WEIGHT])
    bound = overshoot.bound(runs[LOW_WEIGHT])
    peak = overshoot.peak(runs[HIGH_WEIGHT])
    missed = (
        f"Only the guarantee, {overshoot.bound(runs[HIGH_WEIGHT]):.3f}, misses the aim. The run itself stays under it."
    )
    off = "The printed pair is not the endemic level that the paper's own equation (15) gives at β*."
    return [
        compare(where, "Target transmission β*", "0.17", target.transmission),
        compare(where, "Target share of the careful", "0.5", target.shares[0]),
        compare(where, "Target infected I*", "6.89%", target.infected, off),
        compare(where, "Target recovered R*", "37.52%", target.recovered, off),
        compare(where, "Infected at the start", "2.94%", start["infected"]),
        compare(where, "Recovered at the start", "27.15%", start["recovered"]),
        compare(where, "Spend at the start", "0.2", start["spend"]),
        compare("Figure 1", "Guarantee / I* at υ = 2", "1.3", overshoot.bound(example)),
        check(
            "Section V",
            f"The maximum over {GRID_POINTS} values of B, at υ = 1",
            "serves as the bound",
            f"{grid:.6f}, against a bound of {bound:.6f}",
            grid >= bound * (1 - 1e-5),  # our bound is itself rounded outward, by a tenth of this
            "A maximum over a grid lies below the supremum, so it guarantees nothing. Ours bounds every cell.",
        ),
        check(
            "Figure 2",
            "Peak / I* at υ = 6",
            f"over {AIM}",
            f"{peak:.3f}",
            peak > AIM,
            missed,
        ),
        overshoot.settles_sooner(runs),
    ]
