"""The parts of a report that read the same for both models with a Lyapunov mechanism, `sirs` and `groups`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PER_PERSON, PlannerSpec
from epigames.control.lyapunov.comparison import NO_POLICY as UNPAID
from epigames.control.lyapunov.comparison import Comparison
from epigames.control.lyapunov.summary import Assumption, Guarantee, PlannerSummary, Policy, Stage
from epigames.report.document import (
    Block,
    Chart,
    Document,
    Fact,
    Line,
    Part,
    Role,
    Table,
    level_line,
    share_chart,
    when,
)
from epigames.report.views import sources
from epigames.report.views.models import analysis
from epigames.report.views.quantities.money import money, per_person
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
LIMIT_DIGITS = 8  # enough to show a limit as the user wrote it
ROUNDING = 1e-12  # a spend this little over its limit keeps to it


def stage_line(
    run: Run[Spec, PlannerSummary], label: str, values: Sequence[Any], role: Role, tone: int = 0
) -> list[Line]:
    """A line in steps, of a level that has a value for each stage. There is none if every value is None."""
    levels = np.array(values, dtype=float)
    if np.isnan(levels).all():
        return []
    borders = [*(stage.day for stage in run.summary.stages), run.spec.days]
    begins_and_ends = np.repeat(borders, 2)[1:-1]
    return [Line(label, begins_and_ends, np.repeat(levels, 2), role, tone)]


def one_limit(run: Run[Spec, PlannerSummary]) -> Any:
    """The peak limit, if every stage has the same. With groups, it may be a tuple."""
    limits = {stage.policy.peak_limit for stage in run.summary.stages}
    return limits.pop() if len(limits) == 1 else None


def compared(run: Run[Spec, PlannerSummary]) -> Comparison:
    """The run under its policy, beside the same run with no policy."""
    without = next((baseline.outcome for baseline in run.summary.baselines if baseline.name == UNPAID), None)
    finite = bool(getattr(run.spec, "finite", None))
    return Comparison.of(run.summary.stages, run.summary.outcome, without, run.series, finite)


def since(run: Run[Spec, PlannerSummary]) -> str:
    """The words "from day N, " for a figure that leaves out the days before a late policy, or else nothing."""
    begins = run.summary.stages[0].day
    return f"from day {begins:,g}, " if begins else ""


def _raised_peak(comparison: Comparison, groups: Sequence[str]) -> list[Fact]:
    worst = comparison.raised
    if worst is None or comparison.peak_without is None:
        return []
    peak = comparison.peak[worst]
    without = comparison.peak_without[worst]
    ratio = peak / without
    rise = f"{number(ratio, digits=2)} times" if ratio >= 2 else f"by {percent(ratio - 1, digits=2)}"
    where = f' in group "{groups[worst]}"' if groups else ""
    return [Fact("Raises the peak", rise, f"to {percent(peak)}{where}, from {percent(without)} with no policy")]


def _over_budget(spec: PlannerSpec, comparison: Comparison) -> list[Fact]:
    budget = money(spec, comparison.budget)
    if comparison.overspends and comparison.mean_spend > 0:
        if comparison.budget:
            spend = f"{number(comparison.mean_spend / comparison.budget, digits=2)} times"
        else:
            spend = money(spec, comparison.mean_spend)
        return [Fact("Over budget", spend, f"on average, on a budget of {budget}")]
    if comparison.spikes:
        note = f"on the costliest day, on a budget of {budget}"
        return [Fact("Over budget", money(spec, comparison.peak_spend), note)]
    return []


def cautions(run: Run[PlannerSpec, PlannerSummary], groups: Sequence[str] = ()) -> list[Fact]:
    """The harms of this policy, which a reader must know before anything else."""
    comparison = compared(run)
    facts = _raised_peak(comparison, groups)
    if comparison.adds_infections:
        more = percent((comparison.infections or 1.0) - 1, digits=2)
        facts.append(Fact("Adds infections", more, "more in this run than with no policy"))
    facts += _over_budget(run.spec, comparison)
    if comparison.largest_fine:
        note = 'per person per day at most; policy.rewards = "subsidy-only" avoids fines'
        facts.append(Fact("Fines people", money(run.spec, comparison.largest_fine), note))
    return facts


def keeps_limit(stage: Stage) -> bool:
    """Whether the stage's guarantee is within its limit, or it has no limit."""
    bound = stage.guarantee.peak_infected
    limit = stage.policy.peak_limit
    if limit is None:
        return True
    return bound is not None and bool(np.all(np.less_equal(bound, limit)))


def limit_text(limit: float) -> str:
    return percent(limit, digits=LIMIT_DIGITS)


def bound_text(bound: float, limit: float | None) -> str:
    """A bound, rounded up. A moving target's bound is the limit itself, and is shown as that is."""
    return limit_text(bound) if bound == limit else percent_bound(bound, limit)


def ending_without_policy(run: Run[Spec, PlannerSummary]) -> str:
    """The clause that tells where the run ends with no policy, if that was simulated."""
    column = run.baselines.get(f"infected:{UNPAID}")
    return "" if column is None else f"; with no policy this run ends at {percent(column[-1])}"


def guarantee_fact(run: Run[Spec, PlannerSummary], where: str = "") -> Fact:
    """The guaranteed peak. `where` is the note of a bound that is the highest of several."""
    comparison = compared(run)
    if comparison.bound is None:
        return NO_GUARANTEE
    limit = one_limit(run)
    if not isinstance(limit, float):
        limit = None
    highest = comparison.bound.max()
    bound = bound_text(highest, limit)
    if not comparison.promises:
        note = f"{since(run)}the bound of {bound} is no lower than the peak with no policy"
        return replace(NO_GUARANTEE, value="no promise", note=note if highest < 1 else "the bound is 100%")
    days_over = [stage.day for stage in run.summary.stages if not keeps_limit(stage)]
    if days_over:
        note = f"above the limit from day {days_over[0]:,g}"
    elif where:
        note = where
    elif limit:
        note = f"the limit is {limit_text(limit)}"
    else:
        note = "never exceeded, in the model"
    return replace(NO_GUARANTEE, value=bound, note=since(run) + note)


def peak_fact(run: Run[Spec, PlannerSummary], where: str) -> Fact:
    """The simulated peak, from the policy's first day. `where` names its day or its group."""
    comparison = compared(run)
    peak = percent(comparison.peak.max())
    note = (since(run) + where).rstrip(", ")
    if comparison.peak_without is not None:
        note += f"; {percent(comparison.peak_without.max())} with no policy"
    if comparison.begins:
        return Fact("Peak under the policy", peak, note, "outcome.peak_under_policy")
    return Fact("Peak in this run", peak, note, "outcome.peak_infected")


def no_promise_words(run: Run[Spec, PlannerSummary]) -> str:
    """Why a bound that is true promises nothing."""
    comparison = compared(run)
    if comparison.bound is None or comparison.peak_without is None or comparison.bound.max() >= 1:
        return "No promise is made: the only bound is 100%, because the start is so far from the target."
    words = (
        f"No promise is made about the peak. The bound of {percent_bound(comparison.bound.max())} is no lower than the "
        f"{percent(comparison.peak_without.max())} that this run reaches with no policy."
    )
    if all(stage.policy.peak_limit is not None and keeps_limit(stage) for stage in run.summary.stages):
        words += " The limit is met, but it is met with no policy too."
    return words


def _theorem(run: Run[Spec, PlannerSummary]) -> str:
    """The letter of the theorem in docs/mathematics.md that covers this run."""
    if run.spec.model == "groups":
        return "B"
    target_moves = any(getattr(stage, "moves", None) for stage in run.summary.stages)
    return "E" if target_moves else "A"


def proviso(run: Run[Spec, PlannerSummary], guarantee: Guarantee) -> str:
    """The sentences that follow a promise, and say what it assumes."""
    is_late = bool(run.summary.stages[0].day)
    all_met = all(assumption.met for assumption in guarantee.assumptions)
    if len(run.summary.stages) == 1 and not is_late and all_met:
        condition = "however fast or slowly people respond"
    else:
        condition = "provided that people respond as stated"
    if is_late:
        condition += ", from the state simulated for the policy's first day"
    return (
        f"This is proven for the model, {condition}: see Theorem {_theorem(run)} in docs/mathematics.md. "
        "It assumes that the disease's rates are right, and that the rewards follow exact data without delay."
    )


def most_used(shares: Mapping[str, Array]) -> list[str]:
    """The strategies that a chart has room for, in the scenario's order."""
    kept = sorted(shares, key=lambda name: -shares[name].mean())[:MOST_LINES]
    return [name for name in shares if name in kept]


def _settling_fact(run: Run[Spec, PlannerSummary]) -> Fact:
    day = run.summary.outcome.settling_day
    if day is None:
        value = "–"
        note = f"not settled by day {run.spec.days:,}"
    else:
        value = f"{day:,}"
        note = f"and so until day {run.spec.days:,}, when the run ends"
    return Fact("Days to settle", value, note, "outcome.settling_day", detail=True)


def spend_facts(run: Run[PlannerSpec, PlannerSummary]) -> list[Fact]:
    """The average spend, and the days that the run takes to settle."""
    spec = run.spec
    comparison = compared(run)
    budgets = {stage.policy.budget for stage in run.summary.stages}
    verb = "averages" if len(budgets) > 1 else "is"
    note = f"{since(run)}{spec.spend_unit}; the budget {verb} {money(spec, comparison.budget)}"
    key = "outcome.mean_spend_under_policy" if comparison.begins else "outcome.mean_spend"
    return [Fact("Average spend", money(spec, comparison.mean_spend), note, key), _settling_fact(run)]


class Unplanned(NamedTuple):
    """What a run with no `[policy]` adds to its model's own figures and charts."""

    facts: list[Fact]
    opening: str
    parts: list[Part]


def without_planner(run: Run[PlannerSpec, PlannerSummary], course: str) -> Unplanned:
    """A run in which nothing is paid, or fixed rewards are. `course` tells how prevalence goes."""
    spent = run.summary.outcome.mean_spend
    if spent is None:
        return Unplanned(facts=[], opening=f"{NO_POLICY} {course}", parts=[])
    return Unplanned(
        facts=[Fact("Average spend", money(run.spec, spent), run.spec.spend_unit, "outcome.mean_spend")],
        opening=f"Fixed rewards are paid, with no planner and no guarantee. {course}",
        parts=[Part("Beside paying nothing", [*baseline_blocks(run), spend_chart(run)])],
    )


def spending_words(run: Run[PlannerSpec, PlannerSummary], policy: Policy) -> str:
    """The paragraph on the spend's average and its range."""
    spec = run.spec
    comparison = compared(run)
    mean = comparison.mean_spend
    low = run.summary.outcome.lowest_spend or 0.0
    high = run.summary.outcome.peak_spend or 0.0
    words = f"The spend averages {money(spec, mean)} {spec.spend_unit}, over {spec.days - comparison.begins:,g} days."
    if spec.population and spec.spend_unit == PER_PERSON:
        words += f" That is {money(spec, mean * spec.population)} a day in all."
    words += (
        f" It moves between {money(spec, low)} and {money(spec, high)}: the budget of {money(spec, policy.budget)} is "
        "for the long run, and does not cap the spend on the way."
    )
    if policy.spend_limit and high <= policy.spend_limit * (1 + ROUNDING):
        words += (
            f" It keeps to the spend limit of {money(spec, policy.spend_limit)} in this run, which is no guarantee."
        )
    if comparison.largest_fine:
        words += ' A negative reward is a fine; policy.rewards = "subsidy-only" steers the same way without any.'
    return words


def settling_words(run: Run[Spec, PlannerSummary]) -> str:
    """The sentences on whether the run has settled at its target."""
    day = run.summary.outcome.settling_day
    if day is None:
        return f"It has not settled at the target when the run ends on {when(run.spec, run.spec.days)}."
    return (
        f"It is within 2% of the target from {when(run.spec, day)} until the run ends on day {run.spec.days:,}. Only a "
        "longer run can show whether it strays later."
    )


def never_worth_words(names: Sequence[str]) -> list[str]:
    """A paragraph on the strategies that no budget would buy, if there are any."""
    if not names:
        return []
    return [f"Never worth buying, at any budget: {quoted(names)}. A mix of others does as much for the same money."]


def spend_chart(run: Run[PlannerSpec, PlannerSummary]) -> Chart:
    spend = Line("spend", run.series["day"], run.series["spend"])
    budget = stage_line(run, "budget", [stage.policy.budget for stage in run.summary.stages], "limit")
    title = "Spend against budget" if budget else "Spend"
    return Chart("spend", title, per_person(run.spec), [spend, *budget], start_date=run.spec.start_date)


class _Course(NamedTuple):
    """This run, or one of its baselines."""

    name: str
    outcome: Outcome
    infected: Array  # on each day


def _overall_peak(outcome: Outcome, infected: Array, late: bool) -> float:
    """The peak among everyone. For groups under a late policy, only the daily rows `infected` have it."""
    if outcome.overall_peak:
        return float(infected.max()) if late else outcome.overall_peak
    if late and outcome.peak_under_policy:
        return float(np.max(outcome.peak_under_policy))
    return float(np.max(outcome.peak_infected))


def _baseline_table(courses: Sequence[_Course], stages: Sequence[Stage]) -> Table:
    late = all(course.outcome.peak_under_policy for course in courses)
    first_day = math.ceil(stages[0].day) if late else 0
    rows = []
    for name, outcome, infected in courses:
        peak = _overall_peak(outcome, infected[first_day:], late)
        rows.append((name, percent(peak), percent(infected[-1]), number(outcome.infections_per_person or 0)))
    peak_heading = f"Peak from day {stages[0].day:,g}" if late else "Peak"
    return Table(("In this run", peak_heading, "At the end", "Infections per person"), rows)


def baseline_blocks(run: Run[Spec, PlannerSummary], *more: Line) -> list[Block]:
    """This run beside its baselines, in a table and a chart. The chart also gets the lines in `more`."""
    summary = run.summary
    courses = [_Course("this policy", summary.outcome, run.series["infected"])]
    for baseline in summary.baselines:
        courses.append(_Course(baseline.name, baseline.outcome, run.baselines[f"infected:{baseline.name}"]))
    lines = [
        Line(course.name, run.series["day"], course.infected, "baseline" if tone else "series", tone)
        for tone, course in enumerate(courses)
    ]
    words = "With no policy, nobody is paid and people drift to the cheapest strategy."
    if summary.stages:
        words += " “At once” means that everyone is moved straight to those shares, and held there."
    chart = share_chart(run.spec, "baselines", "Beside the baselines", "Infected", [*lines, *more])
    return [_baseline_table(courses, summary.stages), words, chart]


def assumptions_table(assumptions: Sequence[Assumption]) -> Table:
    rows = [(found.statement, "Met" if found.met else "Not met", found.detail) for found in assumptions]
    return Table(("Assumption", "Status", "Here"), rows, text_columns=3)


def basis_part(run: Run[Spec, PlannerSummary], guarantee: Guarantee, target: Level) -> Part:
    """The assumptions of the guarantee, and how it would change with the weight."""
    paper = "Certório, La and Martins" if run.spec.model == "groups" else "Martins et al. (2023)"
    words = (
        f"These are the assumptions of Theorem {_theorem(run)} in docs/mathematics.md, which builds on Theorem 1 of "
        f"{paper}."
    )
    blocks: list[Block] = [words, assumptions_table(guarantee.assumptions), *_weight_chart(run, target)]
    return Part("What a guarantee rests on", blocks, detail=True)


def _weight_chart(run: Run[Spec, PlannerSummary], target: Level) -> list[Chart]:
    """The guarantee against the weight. With several groups, it shows the highest of their levels."""
    curve = run.summary.guarantee_by_weight
    if curve is None:
        return []
    first = run.summary.stages[0]
    lightest, heaviest = curve.weight[0], curve.weight[-1]
    bounds = [np.max(bound or np.nan) for bound in curve.peak_infected]
    lines = [
        Line("guarantee", curve.weight, bounds, "guarantee"),
        level_line("target", lightest, heaviest, np.max(target), "target"),
    ]
    if isinstance(first.policy.peak_limit, float):
        lines.append(level_line("limit", lightest, heaviest, first.policy.peak_limit, "limit"))
    if first.guarantee.peak_infected:
        lines.append(Line("this policy", [first.policy.weight], [np.max(first.guarantee.peak_infected)], "point"))
    caption = f"What other weights would guarantee from the state on day {first.day:g}, at the same gain and damping."
    label = "Guaranteed peak" if isinstance(target, float) else "In the worst group"
    title = "The guarantee against weight"
    return [Chart("weight", title, label, lines, caption, x_label="Weight", percent=True, log_x=True)]


def settings_part(stages: Sequence[Stage]) -> Part:
    """The mechanism's weight, gain, damping and penalty in each stage."""
    rows = []
    for stage in stages:
        policy = stage.policy
        settings = (policy.weight, policy.gain, policy.damping, policy.penalty)
        rows.append((f"{stage.day:g}", policy.mechanism, *(f"{value:.7g}" for value in settings)))
    table = Table(("From day", "Mechanism", "Weight", "Gain", "Damping", "Penalty"), rows, text_columns=2)
    words = (
        "The weight sets how hard the rewards pull towards the target mix, against how much they heed prevalence. Gain "
        "and damping set how fast they move. The penalty is how much less a strategy outside the target pays."
    )
    return Part("The mechanism's settings", [words, table], detail=True)


def describe_analysis(spec: PlannerSpec, summary: AnalysisSummary) -> Document:
    """The equilibria under the policy."""
    part = Part("Equilibria", [summary.regime.description, *analysis.equilibria(summary)])
    return Document(
        spec.title or "The long run under the policy", [Fact("Regime", summary.regime.name)], [part], sources(spec)
    )
