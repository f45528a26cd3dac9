"""A run of the user's own model."""

from epigames.models.custom.keys import CustomSpec
from epigames.report.document import Block, Chart, Document, Line, Part, course_facts
from epigames.simulation.summary import Run, Summary


def sources(spec: CustomSpec) -> list[str]:
    return []


def describe(run: Run[CustomSpec, Summary]) -> Document:
    spec, day = run.spec, run.series["day"]

    def chart(name: str, title: str, prefix: str, percent: bool) -> Chart:
        columns = [key for key in run.series if key.startswith(prefix)]
        lines = [
            Line(key.removeprefix(prefix), day, run.series[key], tone=tone) for tone, key in enumerate(columns[:8])
        ]
        caption = f"The first 8 of {len(columns)}; series.csv has them all." if len(columns) > 8 else ""
        return Chart(name, title, "", lines, caption, percent=percent, start_date=spec.start_date)

    blocks: list[Block] = [
        "This is a model of your own, so nothing is guaranteed about it.",
        chart("prevalence", "Prevalence", "infected", True),
        chart("state", "The state", "state:", False),
        chart("shares", "What people do", "share:", True),
        chart("payoffs", "Payoffs", "payoff:", False),
    ]
    return Document(
        spec.title or "A model of your own",
        course_facts(spec, run.summary.outcome),
        [Part("The simulated run", blocks)],
        (),
    )
