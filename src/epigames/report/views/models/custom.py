"""A run of the user's own model."""

from epigames.models.custom.keys import CustomSpec
from epigames.report.document import Block, Chart, Document, Line, Part, course_facts
from epigames.simulation.summary import Run, Summary

MOST_LINES = 8


def sources(spec: CustomSpec) -> list[str]:
    return []


def _chart(run: Run[CustomSpec, Summary], name: str, title: str, prefix: str, *, percent: bool) -> Chart:
    """A chart of the columns whose names begin with `prefix`."""
    columns = [key for key in run.series if key.startswith(prefix)]
    lines = [
        Line(key.removeprefix(prefix), run.series["day"], run.series[key], tone=tone)
        for tone, key in enumerate(columns[:MOST_LINES])
    ]
    caption = f"The first {MOST_LINES} of {len(columns)}; series.csv has them all." if len(columns) > MOST_LINES else ""
    return Chart(name, title, "", lines, caption, percent=percent, start_date=run.spec.start_date)


def describe(run: Run[CustomSpec, Summary]) -> Document:
    blocks: list[Block] = [
        "This is a model of your own, so nothing is guaranteed about it.",
        _chart(run, "prevalence", "Prevalence", "infected", percent=True),
        _chart(run, "state", "The state", "state:", percent=False),
        _chart(run, "shares", "What people do", "share:", percent=True),
        _chart(run, "payoffs", "Payoffs", "payoff:", percent=False),
    ]
    title = run.spec.title or "A model of your own"
    facts = course_facts(run.spec, run.summary.outcome)
    return Document(title, facts, [Part("The simulated run", blocks)], sources=())
