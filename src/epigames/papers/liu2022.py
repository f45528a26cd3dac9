"""Liu 2022: Section 6, and Figures 3 to 7. The paper prints no computed number, so its statements are checked."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize  # noqa: F401 (loads SciPy's BLAS, as only a loaded one can be limited)

from epigames.api.analysis import analyse
from epigames.api.running import run
from epigames.arrays import Array
from epigames.models.network.game import Game
from epigames.models.network.methods import program_path
from epigames.papers.comparison import Comparison, check
from epigames.papers.paper import Figure, Redrawn
from epigames.report.document import Block, Chart, Graph, Line, Part
from epigames.report.views.models.network import SOURCES
from epigames.scenario.scenario import Scenario, load
from epigames.wording import number, percent

# Half of the people take their best reply between one day's broadcast and the next: the paper's (19) with δ = 0.5.
BEST_RESPONSE = {"protocol": "best-response", "sensitivity": math.log(2)}
FIFTY = {"power_law": {"exponent": 2, "max": 50}, "caution": [0.1, 0.3, 0.5], "caution_cost": 0.1}
BROADCASTS = 30
CONCENTRATION = 4.0  # of the Dirichlet distribution of Figure 7's random start
NEAR = 1e-4  # shares this close to the Nash equilibrium's have reached it
EXPONENT = "The paper does not give its power law's exponent. The figures here use 2, which is illustrative."


def redraw(reported: Chart | None = None) -> Redrawn:
    """Compute the paper again. `reported` is Figure 6(a), if the user gave its data."""
    two = load("network-liu2022").set({"behaviour": BEST_RESPONSE, "days": BROADCASTS, "start.infected": 0.01})
    figures = [_figure_3(two), _figure_4(two), _figure_5(two), _figure_6(reported), _figure_7(two)]
    comparisons = [*(each for figure in figures for each in figure.comparisons), *_theorems(two)]
    parts = [figure.part for figure in figures]
    remarks = [EXPONENT, _threshold(two)]
    return Redrawn("Liu 2022", SOURCES[0], two.model, comparisons, parts, remarks)


def _game(scenario: Scenario) -> Game:
    spec: Any = scenario._spec
    return Game(spec)


def _replies(scenario: Scenario, **news: object) -> Array:
    """Each class's share, a row for each broadcast."""
    return run(scenario.set({"news": news})).to_pandas().filter(like="share:").to_numpy()


def _iterates(scenario: Scenario) -> Array:
    """Each class's share, a row for each iteration of program (12)."""
    game = _game(scenario)
    return np.array([shares for _, shares in program_path(game, game.named_shares("even"))])


class _Panel(NamedTuple):
    chart: Chart
    comparison: Comparison


def _panel(name: str, title: str, scenario: Scenario, shares: Array, x_label: str = "Broadcast") -> _Panel:
    """How the `shares` [step, class] move, and whether they end at the Nash equilibrium. `name` is such as "3a"."""
    figure_number, letter = name[0], name[1]
    game = _game(scenario)
    if game.degrees.size > 2:  # too many classes for a colour each, so there is one for each level of caution
        colours = game.counts[0]
        labels = [f"caution {level:g}" if index < colours else "" for index, level in enumerate(game.classes.caution)]
    else:
        colours = shares.shape[1]
        labels = game.class_names()
    steps = np.arange(len(shares))
    lines = [Line(label, steps, shares[:, index], tone=index % colours) for index, label in enumerate(labels)]
    chart = Chart(f"liu2022-{name}", f"({letter}) {title}", "Share of the degree", lines, x_label=x_label, percent=True)
    miss = np.abs(shares[-1] - np.concatenate(analyse(scenario).nash.shares)).max()
    ours = f"every share within {NEAR:g} of it" if miss < NEAR else f"a share {number(miss)} from it"
    where = f"Figure {figure_number}({letter})"
    return _Panel(chart, check(where, title, "ends at the Nash equilibrium", ours, holds=miss < NEAR))


def _figure(title: str, words: str, *panels: _Panel) -> Figure:
    part = Part(title, [words, *(panel.chart for panel in panels)])
    return Figure(part, [panel.comparison for panel in panels])


def _figure_3(two: Scenario) -> Figure:
    fifty = two.set({"network": FIFTY})
    return _figure(
        "Figure 3",
        "Two ways to the Nash equilibrium. Under best response, half of the people revise at each broadcast. The even "
        "start, the levels of caution for fifty degrees and the program's solver, SLSQP, are illustrative. "
        "Classes that move alike hide each other's lines.",
        _panel("3a", "Best response", two, _replies(two, source="steady")),
        _panel("3b", "Program (12)", two, _iterates(two), "Iteration"),
        _panel("3c", "Best response, fifty degrees", fifty, _replies(fifty, source="steady")),
        _panel("3d", "Program (12), fifty degrees", fifty, _iterates(fifty), "Iteration"),
    )


def _figure_4(two: Scenario) -> Figure:
    return _figure(
        "Figure 4",
        "Best response, when the news tells where the epidemic would settle, and when it gives the linear forecast "
        f"(34). The even start, with {percent(two.start.infected)} infected, is illustrative.",
        _panel("4a", "News from the steady state", two, _replies(two, source="steady")),
        _panel("4b", "News from the linear forecast", two, _replies(two, source="rank-one")),
    )


def _figure_5(two: Scenario) -> Figure:
    delay = load("network-delayed-news").news.delay
    return _figure(
        "Figure 5",
        "Best response, when the news tells of the epidemic as it goes. The start and the delay are illustrative. "
        "So the course differs from the paper's, in which the delay roughens the curve of degree 1, caution 0.3.",
        _panel("5a", "News on time", two, _replies(two, source="live")),
        _panel("5b", f"News {delay:g} days late", two, _replies(two, source="live", delay=delay)),
    )


def _figure_6(reported: Chart | None) -> Figure:
    result = run("network-second-wave")
    series = result.to_pandas().iloc[1:]
    change_day = result.scenario.changes[0].day
    day = series["day"].to_numpy()
    new = series["incidence"].to_numpy()
    is_peak = (new[1:-1] > new[:-2]) & (new[1:-1] > new[2:])
    peak_days = day[1:-1][is_peak]
    caption = (
        f"Everyone drops their caution on day {change_day:g}. The paper gives only that day: the rates, the levels of "
        "caution and the behaviour are illustrative, and are not fitted to New York. "
        f"New infections end at {percent(new[-1], digits=2)} a day, where the paper's curve nears zero."
    )
    chart = Chart("liu2022-6b", "(b) New infections", "Of people, per day", [Line("", day, new)], caption, percent=True)
    first: Block = reported or "Panel (a) shows New York's reported cases. To draw it, give that file with --new-york."
    ours = f"days {'; '.join(map(str, peak_days))}"
    holds = len(peak_days) == 2 and peak_days[0] < change_day <= peak_days[1]
    found = check("Figure 6(b)", "Peaks of new infections", "one on each side of day 50", ours, holds)
    return Figure(Part("Figure 6", [first, chart]), [found])


def _figure_7(two: Scenario) -> Figure:
    game = _game(two)
    small = analyse(two).equivalent_network
    labels = [label.replace(", ", "\n") for label in small.classes]
    rng = np.random.default_rng(0)
    shares = np.concatenate([rng.dirichlet(np.full(count, CONCENTRATION)) for count in game.counts])
    start = Graph(labels, game.classes.people * shares, game.equivalent_network(shares, slice(None)))
    charts = [
        Chart("liu2022-7a", "(a) At a random start", "", [], "The shares are illustrative.", graph=start),
        Chart("liu2022-7b", "(b) At the equilibrium", "", [], graph=Graph(labels, small.people, small.weights)),
    ]
    cores = [name for name, inward in zip(small.classes, np.transpose(small.weights), strict=True) if inward.any()]
    printed = ["degree 1, caution 0.5", "degree 2, caution 0.6"]
    found = check("Figure 7(b)", "The core", "; ".join(printed), "; ".join(cores), cores == printed)
    words = "An arrow points from a class to one that infects it. A node's size is its share of people."
    return Figure(Part("Figure 7", [words, *charts]), [found])


def _theorems(two: Scenario) -> list[Comparison]:
    slope = analyse(two).nash.r0
    replies = analyse(load("network-mixed").set({"start.shares": "least-cautious"}), method="best-response").method
    return [
        check(
            "Theorem 2",
            "The steady-state map",
            "a contraction",
            f"a slope of {number(slope, digits=4)} at zero",
            slope < 1,
            "The slope at zero is R0, which is above 1 whenever the disease stays. Zero is then a second fixed point.",
        ),
        check(
            "Corollary 1",
            "Best response (18), from the least caution",
            "converges",
            f"a cycle of {len(replies.cycle)} steps" if replies.cycle else replies.status,
            replies.status == "converged",
            "More caution in some people makes it pay less for the others, so replies can overshoot for ever. The "
            "example network-mixed, which is the paper's game with costlier caution, does so.",
        ),
    ]


def _threshold(two: Scenario) -> str:
    """The remark on a network that Theorem 1 is silent on: some classes would sustain the disease, and others not."""
    scenario = two.set({"disease.transmission": 0.3})
    classes = _game(scenario).classes
    found = analyse(scenario)
    own_numbers = classes.theta / classes.gamma  # each class's reproduction number, if everyone were like it
    ends = f"{number(own_numbers.min())} to {number(own_numbers.max())}"
    return (
        "Theorem 1's conditions on every class are sufficient only: the threshold is R0 = 1. At a transmission of "
        f"{scenario.disease.transmission:g} the classes' own numbers run from {ends}, so neither condition applies. R0 "
        f"is {number(found.nash.r0)}, and the regime is {found.regime.name}."
    )
