"""A `protection` run, and its analysis, in plain words and charts."""

from epigames.models.protection.keys import ProtectionSpec
from epigames.models.protection.regime import ProtectionAnalysis
from epigames.report.document import Block, Chart, Document, Fact, Line, Part, course_facts, share_chart
from epigames.report.views.models import analysis
from epigames.simulation.summary import Run, Summary
from epigames.wording import listing, percent

SOURCES = (
    "Satapathi, Dhar, Hota and Srivastava, “Coupled evolutionary behavioral and disease dynamics under reinfection "
    "risk”",
)


def sources(spec: ProtectionSpec) -> tuple[str]:
    return SOURCES


def _title(spec: ProtectionSpec) -> str:
    return spec.title or f"Self-protection in an {'SIRI' if spec.siri else 'SIS'} epidemic"


def describe(run: Run[ProtectionSpec, Summary]) -> Document:
    spec, series = run.spec, run.series
    day, infected = series["day"], series["infected"]
    shares = {name: series[f"share:{name}:unprotected"] for name in spec.layout()}
    at_risk = [name for name in shares if name != "infected"]
    ends = listing(f"{percent(round(1 - shares[name][-1], 3))} of the {name}" for name in shares)
    words = (
        f"Nobody is paid: people weigh the cost of protection against their risk. At the end, {ends} protect "
        "themselves."
    )
    levels = [
        share_chart(spec, key, title, "Share of people", [Line(name, day, series[name])])
        for key, title, name in (("prevalence", "Prevalence", "infected"), ("recovered", "The recovered", "recovered"))
        if name in series
    ]
    choices = [Line(name, day, share, tone=tone) for tone, (name, share) in enumerate(shares.items())]
    over_time: list[Block] = [
        f"{words} `epigames analyse` says where this leads in the long run.",
        *levels,
        share_chart(spec, "shares", "Who goes unprotected", "Share of the class", choices),
    ]
    other = series["recovered"] if spec.siri else shares["susceptible"]
    path = [
        Line("the run", other, infected),
        Line("start", other[:1], infected[:1], "ring"),
        Line("end", other[-1:], infected[-1:], "point"),
    ]
    tones = {name: tone for tone, name in enumerate(shares)}
    loops = [Line(name, shares[name], series[f"advantage:{name}"], tone=tones[name]) for name in at_risk]
    caption = "Above zero, going unprotected pays better. Both planes join the daily rows."
    planes: list[Block] = [
        Chart(
            "phase",
            "The phase plane",
            "Infected",
            path,
            x_label="Recovered" if spec.siri else "Unprotected, of the susceptible",
            percent=True,
            x_percent=True,
        ),
        Chart(
            "payoff",
            "Choice against payoff",
            "Unprotected minus protected",
            loops,
            caption,
            "Unprotected",
            x_percent=True,
        ),
    ]
    parts = [Part("The simulated run", over_time), Part("The same run, without time", planes, detail=True)]
    return Document(_title(spec), course_facts(spec, run.summary.outcome), parts, SOURCES)


def describe_analysis(spec: ProtectionSpec, summary: ProtectionAnalysis) -> Document:
    facts = [Fact("Regime", summary.regime.name)]
    if summary.dividing_start:
        facts.append(
            Fact(
                "Dividing start",
                percent(summary.dividing_start, 5),
                "infected on day 0; the outcome differs above and below it",
            )
        )
    parts = [
        Part("Where it leads", [summary.regime.description, summary.regime.basis]),
        Part("Equilibria", analysis.equilibria(summary)),
    ]
    return Document(_title(spec), facts, parts, SOURCES)
