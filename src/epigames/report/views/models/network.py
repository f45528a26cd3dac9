"""A `network` run, and its analysis, in plain words and charts."""

import numpy as np

from epigames.models.network.keys import NetworkSpec, News
from epigames.models.network.summary import Broadcasts, Iteration, NetworkAnalysis
from epigames.report.document import Block, Chart, Document, Fact, Graph, Line, Part, Table, course_facts, share_chart
from epigames.report.views.models import analysis
from epigames.simulation.summary import Run, Summary
from epigames.wording import first_few, number, percent

SOURCES = ("Liu, Zhao and Zhu, “Herd behaviors in epidemics: a dynamics-coupled evolutionary games approach” (2022)",)
TITLE = "Herd behaviour on a contact network"
MOST_LINES = 8


def sources(spec: NetworkSpec) -> tuple[str]:
    return SOURCES


def _news_words(news: News | None) -> str:
    if not news:
        return "At every moment, people know the prevalence among those with their contacts and caution."
    source = {"live": "the epidemic as it is", "steady": "where it would settle", "rank-one": "a linear forecast"}[
        news.source
    ]
    return (
        f"The news comes every {news.every:g} days{' on average' * (news.timing == 'random')}, and reports {source}"
        + (f", {news.delay:g} days late" if news.delay else "")
        + ("." if news.reported_fraction is None else f", at {percent(news.reported_fraction)} of its size.")
    )


def describe(run: Run[NetworkSpec, Summary]) -> Document:
    spec, series, labels = run.spec, run.series, run.spec.labels()
    day, date = series["day"], spec.start_date
    caution = series["caution"]
    words = f"{_news_words(spec.news)} Average caution goes from {number(caution[0], 2)} to {number(caution[-1], 2)}."
    levels = [Line("of people", day, series["infected"]), Line("of contacts", day, series["link_infected"], tone=1)]
    if 0 < len(labels) <= MOST_LINES:
        lines = [
            Line("degree {}, caution {}".format(*label.split(":")), day, series[f"share:{label}"], tone=tone)
            for tone, label in enumerate(labels)
        ]
        choices = share_chart(spec, "shares", "How careful people are", "Share of the degree", lines)
    else:
        choices = Chart(
            "shares", "How careful people are", "Average caution", [Line("", day, caution)], start_date=date
        )
    new = [Line("", day[1:], series["incidence"][1:])]
    blocks: list[Block] = [
        words,
        share_chart(spec, "prevalence", "Prevalence", "Infected", levels),
        share_chart(spec, "incidence", "New infections", "Of people, per day", new),
        choices,
    ]
    return Document(
        spec.title or TITLE, course_facts(spec, run.summary.outcome), [Part("The simulated run", blocks)], SOURCES
    )


def describe_analysis(spec: NetworkSpec, summary: NetworkAnalysis) -> Document:
    nash, small = summary.nash, summary.equivalent_network
    facts = [
        Fact("Regime", summary.regime.name),
        Fact("Infected", percent(nash.infected), "at the Nash equilibrium"),
        Fact("R0", number(nash.r0, 4), f"{number(summary.r0_least_cautious, 4)} with the least caution"),
    ]
    tests = (
        f"The Nash gap, what people could still gain by switching, is {nash.gap:.1e}. The game is "
        f"{'' if nash.submodular else 'not '}submodular there (submodular: others' caution makes one's own pay less), "
        f"and the equilibrium is {'' if nash.evolutionarily_stable else 'not '}evolutionarily stable."
    )
    graph = Graph([label.replace(", ", "\n") for label in small.classes], small.people, np.transpose(small.weights))
    caption = (
        "Arrows show who infects whom, and nodes how many people. At most 12 classes are drawn, those with the most "
        "contacts."
    )
    drawing = Chart("network", "The equivalent small network", "", [], caption, graph=graph)
    parts = [
        Part("The Nash equilibrium", [summary.regime.description, _choices(spec, summary), tests, drawing]),
        *([_method(summary.method, nash.link_infected)] if summary.method else []),
        *([Part("Between broadcasts", [_broadcasts(spec, summary.broadcasts)])] if summary.broadcasts else []),
        Part("When everyone drops their caution", [_complacency(summary)]),
        Part("Equilibria", analysis.equilibria(summary), detail=True),
    ]
    return Document(spec.title or TITLE, facts, parts, SOURCES)


def _choices(spec: NetworkSpec, summary: NetworkAnalysis) -> Table:
    """Neighbouring degrees that choose alike share a row."""
    (degrees, weights), network = spec.network.distribution, spec.network
    rows: list[tuple[float, float, str, float]] = []
    for index in np.argsort(degrees).tolist():
        levels = network.caution[index] if network.by_degree else network.caution
        mix = ", ".join(
            f"{s:g}" + ("" if x == 1 else f" ({x:.1%})")
            for s, x in zip(levels, summary.nash.shares[index], strict=True)
            if x
        )
        first, _, _, people = rows.pop() if rows and rows[-1][2] == mix else (degrees[index], 0, "", 0.0)
        rows.append((first, degrees[index], mix, people + weights[index]))
    return Table(
        ("Contacts", "Caution", "Of people"),
        [(f"{a:g}" + f" to {b:g}" * bool(b > a), mix, percent(w)) for a, b, mix, w in rows],
        2,
    )


def _method(found: Iteration, link: float) -> Part:
    steps, cycle = len(found.link_infected) - 1, first_few([f"{each:.4f}" for each in found.cycle])
    words = {
        "converged": f"It reaches the equilibrium in {steps} steps.",
        "cycle": f"It cycles for ever, as the share of contacts infected goes through {cycle}.",
        "stalled": f"It stops after {steps} steps, short of the equilibrium: the Nash gap is {found.gap:.2g}.",
    }[found.status]
    lines = [
        Line(found.name, range(steps + 1), found.link_infected),
        Line("equilibrium", [0, steps], [link, link], "target"),
    ]
    chart = Chart("method", "Its steps", "Contacts infected", lines, x_label="Step", percent=True)
    return Part(f'The "{found.name}" method', [words, chart])


def _broadcasts(spec: NetworkSpec, found: Broadcasts) -> str:
    tested = dict(zip(found.intervals, found.submodular, strict=True))
    failed = [interval for interval, holds in tested.items() if not holds]
    words = (
        "Theorem 6 of Liu et al. says that the game is submodular for any time between broadcasts, if all classes "
        f"start equally infected. Tested from {percent(spec.start.infected)} infected, at the equilibrium's shares and "
        f"{len(tested)} times from {number(min(tested))} to {number(max(tested))} days, it "
    )
    if not failed:
        return f"{words}holds at each."
    own = f" At news.every, it {'holds' if tested[spec.news.every] else 'fails'}." if spec.news else ""
    return f"{words}fails at {len(failed)} of them, from {number(min(failed))} to {number(max(failed))} days.{own}"


def _complacency(summary: NetworkAnalysis) -> str:
    found = summary.complacency
    words = (
        f"The least caution is best for everyone at any prevalence if caution costs {number(found.critical_cost, 4)} "
        f"or more. At the prevalence that is then reported, {number(found.critical_cost_as_told, 4)} is enough."
    )
    if found.exact_fraction is None or found.critical_fraction is None:
        return words
    return (
        f"{words} At today's cost, everyone drops their caution if the news reports under "
        f"{percent(found.exact_fraction)} of infections. Under {percent(found.critical_fraction)}, they would "
        "whatever levels of caution were on offer."
    )
