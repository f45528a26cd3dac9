"""Satapathi: Sections 2.2 and 4, and Figures 1, 3, 4 and 5.

In the paper's symbols, ε is 1 / sensitivity, γ the recovery rate and β_P the transmission from the protected. ΔF is
what going unprotected pays beyond protecting, and E0 to E4 are the equilibria. `Thresholds` has y_int and ŷ_int.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from epigames.api.analysis import analyse
from epigames.api.running import run
from epigames.models.protection.simulate import Thresholds, epidemic_of, thresholds
from epigames.papers.comparison import Comparison, check, compare
from epigames.papers.paper import Figure, Redrawn
from epigames.report.document import Chart, Line, Part, level_line
from epigames.report.views.models.protection import SOURCES
from epigames.scenario.scenario import Scenario, load
from epigames.wording import listing, percent

if TYPE_CHECKING:
    import pandas as pd

Courses: TypeAlias = "Mapping[float, pd.DataFrame]"  # a run for each ε

SIS_EPSILONS, SIRI_EPSILONS = (1, 0.1, 0.01), (1, 0.1, 0.025)
LONG_RUN = 16_000  # days, by which every run here has settled
NEAR = 1e-3  # a run that ends this close to an equilibrium has reached it
DAYS = "Days are the epidemic's own, where the paper rescales time by ε."


def redraw() -> Redrawn:
    sis, siri, bistable = map(load, ("protection-sis", "protection-siri", "protection-siri-bistable"))
    figures = [_figure_1(sis), _figure_3(sis), _figure_4(siri), _figure_5(bistable)]
    comparisons = [each for figure in figures for each in figure.comparisons]
    parts = [figure.part for figure in figures]
    return Redrawn("Satapathi", SOURCES[0], sis.model, comparisons, parts, remarks=[_knife_edge(bistable)])


def _course(scenario: Scenario, epsilon: float, days: int, rows: int = 1) -> "pd.DataFrame":
    """A run with so many `rows` a day, as fast behaviour swings within one.

    Every rate is divided by `rows`. The loss is multiplied by it, which leaves the payoffs as they were.
    """
    disease = scenario.to_dict()["disease"]
    rates = {
        f"disease.{key}.{who}": rate / rows
        for key in ("transmission", "reinfection")
        for who, rate in (disease.get(key) or {}).items()
    }
    slowed = {
        "days": days * rows,
        "disease.recovery_rate": disease["recovery_rate"] / rows,
        "behaviour.sensitivity": 1 / epsilon / rows,
        "protection.loss": scenario.protection.loss * rows,
    }
    series = run(scenario.set(rates | slowed)).to_pandas()
    return series.assign(day=series["day"] / rows)


def _lines(courses: Courses, y: str = "infected", x: str = "day") -> list[Line]:
    """A line for each ε. The fastest behaviour is drawn first, so that its swings do not hide the others."""
    lines = [Line(f"ε = {eps:g}", each[x], each[y], tone=tone) for tone, (eps, each) in enumerate(courses.items())]
    return lines[::-1]


def _levels(scenario: Scenario) -> dict[str, float]:
    """The prevalence at each equilibrium, by its name."""
    return {each.name: each.infected for each in analyse(scenario).equilibria}


def _thresholds(scenario: Scenario) -> Thresholds:
    """The thresholds once the infected all protect."""
    spec: Any = scenario._spec
    return thresholds(epidemic_of(spec), z_I=0.0)


def _ends_at(where: str, what: str, scenario: Scenario, epsilons: tuple[float, ...], name: str) -> Comparison:
    """Whether each run ends at the equilibrium of this name."""
    level = _levels(scenario)[name] if name != "no disease" else 0.0
    ends = [run(scenario.set({"behaviour.sensitivity": 1 / eps, "days": LONG_RUN})).outcome for eps in epsilons]
    finals = np.array([end.final_infected for end in ends])
    ours = listing(dict.fromkeys(percent(round(final, 4)) for final in finals))
    printed = {"sliding": "ends at ŷ_int", "no disease": "dies out"}.get(name, f"ends at {name}")
    return check(where, what, printed, f"ends at {ours}", np.all(np.abs(finals - level) < NEAR))


def _figure_1(sis: Scenario) -> Figure:
    found = analyse(sis, {"disease.recovery_rate": (0.001, 0.2)})
    caption = "Solid lines are stable, and dashed ones unstable. E0 and E1 both lie along zero."
    diagram = found._document().charts[0]
    chart = diagram.replace(name="satapathi-1", x_label="Recovery rate γ", caption=caption)
    comparisons = []
    for point, pair in (("T3", ("E3", "E4")), ("T2", ("E2", "E3")), ("T1", ("E1", "E2"))):
        events = [each for each in found.bifurcations if each.equilibria == pair]
        ours = "; ".join(f"{each.kind}, at γ = {each.value:.4g}" for each in events) or "none"
        holds = [each.kind for each in events] == ["transcritical"]
        comparisons.append(check("Figure 1", f"{point}, where {listing(pair)} meet", "transcritical", ours, holds))
    return Figure(Part("Figure 1", [chart]), comparisons)


def _figure_3(sis: Scenario) -> Figure:
    days = 300
    share = "share:susceptible:unprotected"
    courses = {eps: _course(sis, eps, days, rows=10) for eps in SIS_EPSILONS}
    label = "Unprotected, of the susceptible"
    level = _levels(sis)["E3"]
    plane = _lines(courses, y=share, x="advantage:susceptible")
    start = f"The start, {percent(sis.start.infected)} infected and half unprotected, is illustrative."
    blocks = [
        Chart(
            "satapathi-3a",
            "(a) Choice against payoff",
            label,
            plane,
            "The runs circle in on ΔF = 0. To its left protecting pays better, and to its right going without.",
            "ΔF: unprotected minus protected",
            percent=True,
        ),
        Chart("satapathi-3b", "(b) Prevalence", "Infected", _lines(courses), start, percent=True),
        Chart("satapathi-3c", "(c) Who goes unprotected", label, _lines(courses, share), percent=True),
    ]
    swings = [np.count_nonzero(np.diff(each["infected"].to_numpy() > level)) for each in courses.values()]
    ours = f"{listing(map(str, swings))} crossings in {days} days"
    comparisons = [
        _ends_at("Figure 3", "SIS, every ε", sis, SIS_EPSILONS, "E3"),
        check("Figure 3", "Swings round E3, as ε falls", "more", ours, np.all(np.diff(swings) > 0)),
    ]
    return Figure(Part("Figure 3", blocks), comparisons)


def _prevalence(name: str, title: str, scenario: Scenario, days: int, rows: int, caption: str = "") -> Chart:
    lines = _lines({eps: _course(scenario, eps, days, rows) for eps in SIRI_EPSILONS})
    lines.append(level_line("ŷ_int", 0, days, _thresholds(scenario).recovered, "target"))
    return Chart(f"satapathi-{name}", f"({name[-1]}) {title}", "Infected", lines, caption, percent=True)


def _figure_4(siri: Scenario) -> Figure:
    threshold = _thresholds(siri)
    charts = []
    comparisons = [
        compare("Figure 4", "Threshold of the susceptible, y_int", "0.2222", threshold.susceptible),
        compare("Figure 4", "Threshold of the recovered, ŷ_int", "0.3333", threshold.recovered),
    ]
    for panel, gamma, end in (("4a", 0.15, "E2"), ("4b", 0.1, "sliding"), ("4c", 0.078, "E3")):
        scenario = siri.set({"disease.recovery_rate": gamma})
        charts.append(_prevalence(panel, f"γ = {gamma}", scenario, days=200, rows=5))
        comparisons.append(_ends_at("Figure 4", f"γ = {gamma}, every ε", scenario, SIRI_EPSILONS, end))
    words = f"A first infection lowers the risk of the next. The values of ε are illustrative. {DAYS}"
    return Figure(Part("Figure 4", [words, *charts]), comparisons)


def _figure_5(bistable: Scenario) -> Figure:
    high, low = (bistable.set({"start.infected": start}) for start in (0.05, 0.01))
    faster = bistable.set({"start.infected": 0.001, "disease.transmission.protected": 0.15})
    late = (
        "The runs of (b), followed to their end. After so long without risk, imitators are slow to protect "
        "themselves again, so prevalence overshoots for thousands of days."
    )
    blocks = [
        _prevalence("5a", "β_P = 0.12, from 5% infected", high, days=1000, rows=2),
        _prevalence("5b", "β_P = 0.12, from 1% infected", low, days=1000, rows=1),
        _prevalence("5c", "β_P = 0.15, from 0.1% infected", faster, days=1000, rows=2),
        _prevalence("5d", "From 1% infected, in the long run", low, LONG_RUN, rows=1, caption=late),
    ]
    words = f"A first infection raises the risk of the next, and γ = {bistable.disease.recovery_rate}. {DAYS}"
    comparisons = [
        compare("Figure 5", "Threshold of the recovered, ŷ_int", "0.16", _thresholds(bistable).recovered),
        _ends_at("Figure 5", "From 5%, every ε", high, SIRI_EPSILONS, "sliding"),
        _ends_at("Figure 5", "From 1%, ε = 0.1 and 0.025", low, (0.1, 0.025), "no disease"),
        _ends_at("Figure 5", "From 1%, ε = 1", low, (1,), "sliding"),
        _ends_at("Figure 5", "β_P = 0.15, from 0.1%, every ε", faster, SIRI_EPSILONS, "sliding"),
    ]
    return Figure(Part("Figure 5", [words, *blocks]), comparisons)


def _knife_edge(bistable: Scenario) -> str:
    """The remark on how near Figure 5's start is to the one that divides the outcomes."""
    slow, fast = (analyse(bistable.set({"behaviour.sensitivity": 1 / eps})).dividing_start for eps in (1, 0.1))
    series = _course(bistable.set({"start.infected": 0.01}), epsilon=1, days=LONG_RUN)

    day = np.argmax(series["infected"] > _thresholds(bistable).recovered)
    return (
        f"Figure 5's start of 1% is on a knife edge. The start that divides the outcomes is "
        f"{percent(slow, digits=4)} at ε = 1, and {percent(fast, digits=4)} at ε = 0.1. "
        f"At ε = 1, prevalence first reaches ŷ_int on day {day:,}."
    )
