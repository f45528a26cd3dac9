"""Two populations: Examples 1 and 2, and Figures 2 and 3. q is a group's state of the mechanism."""

import numpy as np

from epigames.api.running import Result, run
from epigames.models.groups.perron import spectral_radius
from epigames.papers.comparison import Comparison, check, compare
from epigames.papers.paper import Redrawn
from epigames.report.document import Chart, Line, Part, level_line
from epigames.report.views.models.lyapunov import TWO_POPULATIONS
from epigames.scenario.scenario import load

PRINTED_SHARES = (("46.4%", "53.5%"), ("34.4%", "65.6%"))  # of Example 1
STAYING = 0.99  # a group has left a strategy once its share is below this


def redraw() -> Redrawn:
    both, reservoir = (run(load(name).set({"days": 4000})) for name in ("groups-two", "groups-reservoir"))
    figures = [
        Part("Figure 2", ["Example 1: two groups share the budget.", *_charts("two-populations-2", both)]),
        Part("Figure 3", ["Example 2: the second group is a reservoir.", *_charts("two-populations-3", reservoir)]),
    ]
    comparisons = [*_example_1(both), *_example_2(reservoir, both), *_radii(both, reservoir)]
    return Redrawn("Two populations", TWO_POPULATIONS, both.model, comparisons, figures)


def _charts(name: str, result: Result) -> list[Chart]:
    """The four panels of one example's figure."""
    series = result.to_pandas()
    target = result.target
    day = series["day"]
    last_day = result.scenario.days
    infected = []
    careful = []
    states = []
    for index, group in enumerate(result.scenario.groups):
        infected.append(Line(group.name, day, series[f"infected:{group.name}"], tone=index))
        infected.append(level_line("", 0, last_day, target.infected[index], "aim", tone=index))
        if len(group.strategies) > 1:
            careful_target, _ = target.shares[index]
            careful.append(Line(group.name, day, series[f"share:{group.name}:careful"], tone=index))
            careful.append(level_line("", 0, last_day, careful_target, "aim", tone=index))
            _, normal = group.strategies  # it costs nothing and is in the target, so its reward is q × its transmission
            q = series[f"reward:{group.name}:normal"] / normal.transmission
            states.append(Line(group.name, day, q, tone=index))
    spend = [Line("spend", day, series["spend"]), level_line("budget", 0, last_day, result.policy.budget, "target")]
    aims = "Dotted lines mark the targets."
    return [
        Chart(f"{name}a", "(a) Prevalence", "Infected", infected, aims, percent=True),
        Chart(f"{name}b", "(b) On the costlier strategy", "Share of the group", careful, aims, percent=True),
        Chart(f"{name}c", "(c) The mechanism's state", "q", states),
        Chart(f"{name}d", "(d) Spend", "Per person per day", spend),
    ]


def _example_1(result: Result) -> list[Comparison]:
    target = result.target
    series = result.to_pandas()
    names = [group.name for group in result.scenario.groups]
    flat = (
        "The optimum is flat, so a slightly different split of the budget does all but as well. The first group's "
        "printed shares do not quite sum to 100%."
    )
    early = (
        f"By the paper's equations, the share on that strategy falls under {STAYING:.0%} long before. The "
        "authors' published program has other weights in the Lyapunov function than the paper does."
    )
    comparisons = []
    for name, printed_shares, shares in zip(names, PRINTED_SHARES, target.shares, strict=True):
        for strategy, printed, share in zip(("careful", "normal"), printed_shares, shares, strict=True):
            comparisons.append(compare("Example 1", f"Target share: {name}, {strategy}", printed, share, flat))
    comparisons.append(compare("Example 1", "Target infected: first", "34.4%", target.infected[0]))
    comparisons.append(compare("Example 1", "Target infected: second", "28.8%", target.infected[1]))
    for name in names:
        days_careful = float(np.argmax(series[f"share:{name}:careful"] < STAYING))
        comparisons.append(compare("Figure 2", f"Days on the costlier strategy: {name}", "300", days_careful, early))
    return [*comparisons, _settles("Figure 2", result)]


def _example_2(result: Result, example_1: Result) -> list[Comparison]:
    where = "Example 2"
    careful, normal = result.target.shares[0]
    people, animals = result.target.infected
    first_before, second_before = example_1.target.infected
    return [
        compare(where, "Target share: people, careful", "85.7%", careful),
        compare(where, "Target share: people, normal", "14.3%", normal),
        compare(where, "Target infected: people", "31.2%", people),
        compare(where, "Target infected: animals", "32.5%", animals),
        compare(where, "Fall from Example 1: first group", "3.2%", first_before - people),
        compare(where, "Rise from Example 1: second group", "3.7%", animals - second_before),
        _settles("Figure 3", result),
    ]


def _settles(where: str, result: Result) -> Comparison:
    day = result.outcome.settling_day
    ours = f"settles on day {day:,}" if day else "does not settle"
    return check(where, "The run", "ends at the target", ours, holds=bool(day))


def _radii(both: Result, reservoir: Result) -> list[Comparison]:
    """The paper's reproduction numbers, beside both our R0 and the spectral radius that they really are."""
    transmissions = []
    for printed, group in zip(PRINTED_SHARES, both.scenario.groups, strict=True):
        shares = [float(text.removesuffix("%")) / 100 for text in printed]
        transmissions.append(sum(x * each.transmission for x, each in zip(shares, group.strategies, strict=True)))
    as_printed = spectral_radius(np.array(transmissions), np.array(both.scenario.contacts.matrix))
    short = f"The printed shares, of which the first group's fall short of 100%, give {as_printed:.5f}."
    misnamed = (
        "The printed number is the spectral radius of the transmission matrix. R0 is that divided by the rate at "
        "which infections end."
    )
    return [
        compare("Section VI", "Reproduction number, Example 1", "0.2039", both.target.r0, misnamed),
        compare("Section VI", "The same, as a spectral radius", "0.2039", both.target.spectral_radius, short),
        compare("Section VI", "Reproduction number, Example 2", "0.2072", reservoir.target.r0, misnamed),
        compare("Section VI", "The same, as a spectral radius", "0.2072", reservoir.target.spectral_radius),
    ]
