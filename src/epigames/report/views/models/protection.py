"""A `protection` run, and its analysis, in plain words and charts."""

from epigames.arrays import Array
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


def _unprotected(run: Run[ProtectionSpec, Summary]) -> dict[str, Array]:
    """The share of each class, such as the susceptible, that goes unprotected on each day."""
    return {name: run.series[f"share:{name}:unprotected"] for name in run.spec.layout()}


def _over_time(run: Run[ProtectionSpec, Summary]) -> Part:
    spec = run.spec
    series = run.series
    day = series["day"]
    unprotected = _unprotected(run)
    ends = listing(f"{percent(round(1 - share[-1], 3))} of the {name}" for name, share in unprotected.items())
    blocks: list[Block] = [
        f"Nobody is paid: people weigh the cost of protection against their risk. At the end, {ends} protect "
        "themselves. `epigames analyse` says where this leads in the long run.",
        share_chart(spec, "prevalence", "Prevalence", "Share of people", [Line("infected", day, series["infected"])]),
    ]
    if "recovered" in series:
        recovered = Line("recovered", day, series["recovered"])
        blocks.append(share_chart(spec, "recovered", "The recovered", "Share of people", [recovered]))
    choices = [Line(name, day, share, tone=tone) for tone, (name, share) in enumerate(unprotected.items())]
    blocks.append(share_chart(spec, "shares", "Who goes unprotected", "Share of the class", choices))
    return Part("The simulated run", blocks)


def _phase_plane(run: Run[ProtectionSpec, Summary]) -> Chart:
    infected = run.series["infected"]
    if run.spec.siri:
        x = run.series["recovered"]
        x_label = "Recovered"
    else:
        x = run.series["share:susceptible:unprotected"]
        x_label = "Unprotected, of the susceptible"
    path = [
        Line("the run", x, infected),
        Line("start", x[:1], infected[:1], "ring"),
        Line("end", x[-1:], infected[-1:], "point"),
    ]
    return Chart("phase", "The phase plane", "Infected", path, x_label=x_label, percent=True, x_percent=True)


def _payoff_plane(run: Run[ProtectionSpec, Summary]) -> Chart:
    loops = [
        Line(name, share, run.series[f"advantage:{name}"], tone=tone)
        for tone, (name, share) in enumerate(_unprotected(run).items())
        if name != "infected"
    ]
    caption = "Above zero, going unprotected pays better. Both planes join the daily rows."
    y_label = "Unprotected minus protected"
    return Chart("payoff", "Choice against payoff", y_label, loops, caption, x_label="Unprotected", x_percent=True)


def describe(run: Run[ProtectionSpec, Summary]) -> Document:
    planes = Part("The same run, without time", [_phase_plane(run), _payoff_plane(run)], detail=True)
    return Document(_title(run.spec), course_facts(run.spec, run.summary.outcome), [_over_time(run), planes], SOURCES)


def describe_analysis(spec: ProtectionSpec, summary: ProtectionAnalysis) -> Document:
    facts = [Fact("Regime", summary.regime.name)]
    if summary.dividing_start:
        note = "infected on day 0; the outcome differs above and below it"
        facts.append(Fact("Dividing start", percent(summary.dividing_start, digits=5), note))
    parts = [
        Part("Where it leads", [summary.regime.description, summary.regime.basis]),
        Part("Equilibria", analysis.equilibria(summary)),
    ]
    return Document(_title(spec), facts, parts, SOURCES)
