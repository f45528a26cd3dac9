"""Martins 2023: Example 3, and Figures 1 and 2. overshoot.py explains the symbols."""

from collections.abc import Mapping

from epigames.api.running import Result
from epigames.papers import overshoot
from epigames.papers.comparison import Comparison, check, compare
from epigames.papers.paper import Redrawn
from epigames.report.document import Part
from epigames.report.views.models.lyapunov import MARTINS
from epigames.scenario.scenario import load
from epigames.wording import percent

AIM = 1.344  # times I*
STORAGE = (
    "Section 4.2 gives Smith's storage function without the sensitivity λ, and with a jump where the rate is capped. "
    "Ours is the integral of the switching rate. The example does not depend on it, as the storage starts at zero."
)
LOW_WEIGHT, EXAMPLE_WEIGHT, HIGH_WEIGHT = 0.316, 0.806, 2
BUDGETS = (0.15, 0.1, 0.05)


def redraw() -> Redrawn:
    scenario = load("sirs-martins2023").set({"days": 4000})
    runs = overshoot.by_weight(scenario, (LOW_WEIGHT, EXAMPLE_WEIGHT, HIGH_WEIGHT))
    lines = overshoot.bound_lines(scenario, "β* = {target.transmission:.3g}", "policy.budget", BUDGETS)
    caption = "The budget sets β*. Its values other than 0.17 are illustrative."
    bounds = overshoot.bound_chart("martins2023-1", "The guaranteed peak", lines, runs[EXAMPLE_WEIGHT], caption)
    courses = overshoot.run_charts("martins2023-2", runs, AIM, "Smith's protocol, after the budget is halved.")
    figures = [Part("Figure 1", [bounds]), Part("Figure 2", courses)]
    return Redrawn("Martins 2023", MARTINS, scenario.model, _comparisons(runs), figures, [STORAGE])


def _comparisons(runs: Mapping[float, Result]) -> list[Comparison]:
    where = "Example 3"
    example = runs[EXAMPLE_WEIGHT]
    target = example.target
    start = example.to_pandas().iloc[0]
    peaks = {weight: overshoot.peak(result) for weight, result in runs.items()}
    padded = (
        f"The start is the endemic level at a transmission of 0.15. To one decimal place that is "
        f"{percent(start['infected'], digits=2)}, so the printed zero looks like padding."
    )
    return [
        compare(where, "Target transmission β*", "0.17", target.transmission),
        compare(where, "Target share of the careful", "0.5", target.shares[0]),
        compare(where, "Target infected I*", "1.96%", target.infected),
        compare(where, "Target recovered R*", "39.22%", target.recovered),
        compare(where, "Infected at the start", "1.60%", start["infected"], padded),
        compare(where, "Recovered at the start", "31.75%", start["recovered"]),
        compare(where, "Spend at the start", "0.2", start["spend"]),
        compare("Figure 1", "Guarantee / I* at υ = 0.806", "1.3436", overshoot.bound(example)),
        *(
            check("Figure 2", f"Peak / I* at υ = {weight}", f"under {AIM}", f"{peaks[weight]:.3f}", peaks[weight] < AIM)
            for weight in (LOW_WEIGHT, EXAMPLE_WEIGHT)
        ),
        check("Figure 2", "Peak / I* at υ = 2", f"over {AIM}", f"{peaks[HIGH_WEIGHT]:.3f}", peaks[HIGH_WEIGHT] > AIM),
        overshoot.settles_sooner(runs),
    ]
