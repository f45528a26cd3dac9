"""The parts of a report that read the same for every model with a planner."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PER_PERSON, PlannerSpec
from epigames.control.lyapunov.comparison import NO_POLICY as UNPAID
from epigames.control.lyapunov.comparison import Comparison
from epigames.control.lyapunov.summary import Assumption, Guarantee, PlannerSummary, Policy, Stage
from epigames.report.document import Block, Chart, Document, Fact, Line, Part, Role, Table, share_chart, when
from epigames.report.views import sources
from epigames.report.views.models import analysis
from epigames.schema.spec import Spec
from epigames.simulation.analysis import AnalysisSummary
from epigames.simulation.summary import Level, Outcome, Run
from epigames.wording import number, percent, percent_bound, quoted

MOST_LINES = 8

MARTINS = "Martins, Certório and La, “Epidemic population games and evolutionary dynamics” (2023)"
CERTORIO = "Certório, Martins and La, “Epidemic population games with nonnegligible disease death rate” (2022)"
TWO_POPULATIONS = (
    "Certório, La and Martins, “Epidemic population games for policy design: two populations with viral reservoir "
    "case study”"
)

NO_POLICY = "There is no [policy], so nobody is paid, and people drift to the cheapest strategy."
NO_GUARANTEE = Fact("Guaranteed peak", "none", "this run is outside the proof's assumptions", "guarantee.peak_infected")


def money(spec: PlannerSpec, amount: float) -> str:
    size = abs(amount)
    text = number(size)
    if spec.currency and 0.1 <= size < 100 and len(text.partition(".")[2]) == 1:
        text += "0"
    sign = "-" if amount < 0 else ""
    return f"{sign}{text} {spec.currency}" if spec.currency.isalpha() else f"{sign}{spec.currency}{text}"


def stage_line(
    run: Run[Spec, PlannerSummary], label: str, values: Sequence[Any], role: Role, tone: int = 0
) -> list[Line]:
    """A level that each stage sets, as steps. Empty when every value is None."""
    levels = np.array(values, dtype=float)
    if np.isnan(levels).all():
        return []
    edges = np.repeat([*(stage.day for stage in run.summary.stages), run.spec.days], 2)[1:-1]
    return [Line(label, edges, np.repeat(levels, 2), role, tone)]


def one_limit(run: Run[Spec, PlannerSummary]) -> Any:
    """The limit, when one and the same holds throughout."""
    limits = {stage.policy.peak_limit for stage in run.summary.stages}
    return limits.pop() if len(limits) == 1 else None


def compared(run: Run[Spec, PlannerSummary]) -> Comparison:
    without = next((found.outcome for found in run.summary.baselines if found.name == UNPAID), None)
    finite = bool(getattr(run.spec, "finite", None))
    return Comparison.of(run.summary.stages, run.summary.outcome, without, run.series, finite)


def since(run: Run[Spec, PlannerSummary]) -> str:
    """Of a figure that leaves out the days before the policy."""
    begins = run.summary.stages[0].day
    return f"from day {begins:,g}, " * bool(begins)


def cautions(run: Run[PlannerSpec, PlannerSummary], groups: Sequence[str] = ()) -> list[Fact]:
    """What a reader must know before anything else."""
    spec, found, facts = run.spec, compared(run), []
    if (worst := found.raised) is not None and found.peak_without is not None:
        ratio, where = found.peak[worst] / found.peak_without[worst], f' in group "{groups[worst]}"' if groups else ""
        by = f"{number(ratio, 2)} times" if ratio >= 2 else f"by {percent(ratio - 1, 2)}"
        note = f"to {percent(found.peak[worst])}{where}, from {percent(found.peak_without[worst])} with no policy"
        facts.append(Fact("Raises the peak", by, note))
    if found.adds_infections:
        more = percent((found.infections or 1.0) - 1, 2)
        facts.append(Fact("Adds infections", more, "more in this run than with no policy"))
    budget = money(spec, found.budget)
    if found.overspends and found.mean_spend > 0:
        by = f"{number(found.mean_spend / found.budget, 2)} times" if found.budget else money(spec, found.mean_spend)
        facts.append(Fact("Over budget", by, f"on average, on a budget of {budget}"))
    elif found.spikes:
        note = f"on the costliest day, on a budget of {budget}"
        facts.append(Fact("Over budget", money(spec, found.peak_spend), note))
    if found.largest_fine:
        note = 'per person per day at most; policy.rewards = "subsidy-only" avoids fines'
        facts.append(Fact("Fines people", money(spec, found.largest_fine), note))
    return facts


def keeps_limit(stage: Stage) -> bool:
    bound, limit = stage.guarantee.peak_infected, stage.policy.peak_limit
    return limit is None or bool(bound is not None and np.all(np.less_equal(bound, limit)))


def bound_text(bound: float, limit: float | None) -> str:
    """A moving target's bound is the limit itself."""
    return percent(bound, 8) if bound == limit else percent_bound(bound, limit)


def ending_without_policy(run: Run[Spec, PlannerSummary]) -> str:
    column = run.baselines.get(f"infected:{UNPAID}")
    return "" if column is None else f"; with no policy this run ends at {percent(column[-1])}"


def guarantee_fact(run: Run[Spec, PlannerSummary], where: str = "") -> Fact:
    """`where` is the note of a bound that is the highest of several."""
    found, limit = compared(run), one_limit(run)
    if found.bound is None:
        return NO_GUARANTEE
    limit = limit if isinstance(limit, float) else None
    bound = bound_text(found.bound.max(), limit)
    if not found.promises:
        note = f"{since(run)}the bound of {bound} is no lower than the peak with no policy"
        return replace(NO_GUARANTEE, value="no promise", note=note if found.bound.max() < 1 else "the bound is 100%")
    if lost := [stage.day for stage in run.summary.stages if not keeps_limit(stage)]:
        note = f"above the limit from day {lost[0]:,g}"
    else:
        note = where or (f"the limit is {percent(limit, 8)}" if limit else "never exceeded, in the model")
    return replace(NO_GUARANTEE, value=bound, note=since(run) + note)


def peak_fact(run: Run[Spec, PlannerSummary], where: str) -> Fact:
    found = compared(run)
    without = "" if found.peak_without is None else f"; {percent(found.peak_without.max())} with no policy"
    label, key = (
        ("Peak under the policy", "peak_under_policy") if found.begins else ("Peak in this run", "peak_infected")
    )
    return Fact(label, percent(found.peak.max()), (since(run) + where).rstrip(", ") + without, f"outcome.{key}")


def no_promise_words(run: Run[Spec, PlannerSummary]) -> str:
    found = compared(run)
    if found.bound is None or found.peak_without is None or found.bound.max() >= 1:
        return "No promise is made: the only bound is 100%, because the start is so far from the target."
    limit = " The limit is met, but it is met with no policy too." * all(
        stage.policy.peak_limit is not None and keeps_limit(stage) for stage in run.summary.stages
    )
    return (
        f"No promise is made about the peak. The bound of {percent_bound(found.bound.max())} is no lower than the "
        f"{percent(found.peak_without.max())} that this run reaches with no policy.{limit}"
    )


def _theorem(run: Run[Spec, PlannerSummary]) -> str:
    moves = any(getattr(stage, "moves", None) for stage in run.summary.stages)
    return "B" if run.spec.model == "groups" else "E" if moves else "A"


def proviso(run: Run[Spec, PlannerSummary], guarantee: Guarantee) -> str:
    any_speed = len(run.summary.stages) == 1 and not since(run) and all(found.met for found in guarantee.assumptions)
    people = "however fast or slowly people respond" if any_speed else "provided that people respond as stated"
    people += ", from the state simulated for the policy's first day" * bool(since(run))
    return (
        f"This is proven for the model, {people}: see Theorem {_theorem(run)} in docs/mathematics.md. "
        "It assumes that the disease's rates are right, and that the rewards follow exact data without delay."
    )


def most_used(shares: Mapping[str, Array]) -> list[str]:
    """The strategies that a chart has room for, in the scenario's order."""
    kept = sorted(shares, key=lambda name: -shares[name].mean())[:MOST_LINES]
    return [name for name in shares if name in kept]


def spend_facts(run: Run[PlannerSpec, PlannerSummary], policy: Policy) -> list[Fact]:
    spec, day, found = run.spec, run.summary.outcome.settling_day, compared(run)
    budget = "averages" if len({stage.policy.budget for stage in run.summary.stages}) > 1 else "is"
    note = f"{since(run)}{spec.spend_unit}; the budget {budget} {money(spec, found.budget)}"
    settled = f"and so until day {spec.days:,}, when the run ends"
    settling = ("–", f"not settled by day {spec.days:,}") if day is None else (f"{day:,}", settled)
    return [
        Fact(
            "Average spend",
            money(spec, found.mean_spend),
            note,
            "outcome.mean_spend" + "_under_policy" * bool(found.begins),
        ),
        Fact("Days to settle", *settling, "outcome.settling_day", detail=True),
    ]


def without_planner(run: Run[PlannerSpec, PlannerSummary], course: str) -> tuple[list[Fact], list[Block], list[Part]]:
    """Further headline figures, the opening words, and further parts."""
    spec, spent = run.spec, run.summary.outcome.mean_spend
    if spent is None:
        return [], [f"{NO_POLICY} {course}"], []
    fact = Fact("Average spend", money(spec, spent), spec.spend_unit, "outcome.mean_spend")
    words = f"Fixed rewards are paid, with no planner and no guarantee. {course}"
    return [fact], [words], [Part("Beside paying nothing", [*baseline_blocks(run), spend_chart(run)])]


def spending_words(run: Run[PlannerSpec, PlannerSummary], policy: Policy) -> str:
    spec, outcome = run.spec, run.summary.outcome
    found = compared(run)
    mean, low, high = found.mean_spend, outcome.lowest_spend or 0.0, outcome.peak_spend or 0.0
    total = (
        f" That is {money(spec, mean * spec.population)} a day in all."
        if spec.population and spec.spend_unit == PER_PERSON
        else ""
    )
    words = (
        f"The spend averages {money(spec, mean)} {spec.spend_unit}, over {spec.days - found.begins:,g} days.{total} It "
        f"moves between {money(spec, low)} and {money(spec, high)}: the budget of {money(spec, policy.budget)} is for "
        "the long run, and does not cap the spend on the way."
    )
    if policy.spend_limit and high <= policy.spend_limit * (1 + 1e-12):
        words += (
            f" It keeps to the spend limit of {money(spec, policy.spend_limit)} in this run, which is no guarantee."
        )
    if found.largest_fine:
        words += ' A negative reward is a fine; policy.rewards = "subsidy-only" steers the same way without any.'
    return words


def settling_words(run: Run[Spec, PlannerSummary]) -> str:
    day = run.summary.outcome.settling_day
    if day is None:
        return f"It has not settled at the target when the run ends on {when(run.spec, run.spec.days)}."
    return (
        f"It is within 2% of the target from {when(run.spec, day)} until the run ends on day {run.spec.days:,}. Only a "
        "longer run can show whether it strays later."
    )


def never_worth_words(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [f"Never worth buying, at any budget: {quoted(names)}. A mix of others does as much for the same money."]


def spend_chart(run: Run[PlannerSpec, PlannerSummary]) -> Chart:
    lines = [
        Line("spend", run.series["day"], run.series["spend"]),
        *stage_line(run, "budget", [stage.policy.budget for stage in run.summary.stages], "limit"),
    ]
    return Chart(
        "spend",
        "Spend" + " against budget" * (len(lines) > 1),
        per_person(run.spec),
        lines,
        start_date=run.spec.start_date,
    )


def per_person(spec: PlannerSpec) -> str:
    return f"{spec.currency} per person per day" if spec.currency else "Per person per day"


def _overall_peak(outcome: Outcome, infected: Array, late: bool) -> float:
    """Among everyone. For groups under a late policy, only the daily rows have it."""
    if outcome.overall_peak:
        return float(infected.max()) if late else outcome.overall_peak
    return float(np.max(outcome.peak_under_policy if late and outcome.peak_under_policy else outcome.peak_infected))


def baseline_blocks(run: Run[Spec, PlannerSummary], *more: Line) -> list[Block]:
    day, summary = run.series["day"], run.summary
    runs = [("this policy", summary.outcome, run.series["infected"])]
    runs += [(found.name, found.outcome, run.baselines[f"infected:{found.name}"]) for found in summary.baselines]
    late = all(o.peak_under_policy for _, o, _ in runs)
    first = math.ceil(summary.stages[0].day) if late else 0
    rows = [
        (
            name,
            percent(_overall_peak(o, infected[first:], late)),
            percent(infected[-1]),
            number(o.infections_per_person or 0),
        )
        for name, o, infected in runs
    ]
    lines = [
        Line(name, day, infected, "baseline" if tone else "series", tone)
        for tone, (name, _, infected) in enumerate(runs)
    ]
    return [
        Table(
            (
                "In this run",
                f"Peak from day {summary.stages[0].day:,g}" if late else "Peak",
                "At the end",
                "Infections per person",
            ),
            rows,
        ),
        "With no policy, nobody is paid and people drift to the cheapest strategy."
        + " “At once” means that everyone is moved straight to those shares, and held there." * bool(summary.stages),
        share_chart(run.spec, "baselines", "Beside the baselines", "Infected", [*lines, *more]),
    ]


def assumptions_table(assumptions: Sequence[Assumption]) -> Table:
    rows = [(found.statement, "Met" if found.met else "Not met", found.detail) for found in assumptions]
    return Table(("Assumption", "Status", "Here"), rows, text_columns=3)


def basis_part(run: Run[Spec, PlannerSummary], guarantee: Guarantee, target: Level) -> Part:
    paper = "Certório, La and Martins" if run.spec.model == "groups" else "Martins et al. (2023)"
    words = f"These are the assumptions of Theorem {_theorem(run)} in docs/mathematics.md, which builds on "
    words += f"Theorem 1 of {paper}."
    blocks: list[Block] = [words, assumptions_table(guarantee.assumptions), *_weight_chart(run, target)]
    return Part("What a guarantee rests on", blocks, detail=True)


def _weight_chart(run: Run[Spec, PlannerSummary], target: Level) -> list[Chart]:
    """With several groups, it shows the highest of their levels."""
    curve, first = run.summary.guarantee_by_weight, run.summary.stages[0]
    if curve is None:
        return []
    ends, bounds = [curve.weight[0], curve.weight[-1]], [np.max(bound or np.nan) for bound in curve.peak_infected]
    lines = [Line("guarantee", curve.weight, bounds, "guarantee"), Line("target", ends, [np.max(target)] * 2, "target")]
    if isinstance(first.policy.peak_limit, float):
        lines.append(Line("limit", ends, [first.policy.peak_limit] * 2, "limit"))
    if first.guarantee.peak_infected:
        lines.append(Line("this policy", [first.policy.weight], [np.max(first.guarantee.peak_infected)], "point"))
    caption = f"What other weights would guarantee from the state on day {first.day:g}, at the same gain and damping."
    label = "Guaranteed peak" if isinstance(target, float) else "In the worst group"
    return [Chart("weight", "The guarantee against weight", label, lines, caption, "Weight", True, log_x=True)]


def settings_part(stages: Sequence[Stage]) -> Part:
    rows = [
        (
            f"{s.day:g}",
            s.policy.mechanism,
            *(f"{v:.7g}" for v in (s.policy.weight, s.policy.gain, s.policy.damping, s.policy.penalty)),
        )
        for s in stages
    ]
    table = Table(("From day", "Mechanism", "Weight", "Gain", "Damping", "Penalty"), rows, text_columns=2)
    words = (
        "The weight sets how hard the rewards pull towards the target mix, against how much they heed prevalence. Gain "
        "and damping set how fast they move. The penalty is how much less a strategy outside the target pays."
    )
    return Part("The mechanism's settings", [words, table], detail=True)


def describe_analysis(spec: PlannerSpec, summary: AnalysisSummary) -> Document:
    part = Part("Equilibria", [summary.regime.description, *analysis.equilibria(summary)])
    return Document(
        spec.title or "The long run under the policy", [Fact("Regime", summary.regime.name)], [part], sources(spec)
    )
