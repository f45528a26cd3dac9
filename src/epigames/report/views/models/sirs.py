"""A `sirs` run in plain words."""

import math
from typing import TypeAlias, cast

from epigames.control.lyapunov.summary import Guarantee
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.summary import SirsStage, SirsSummary
from epigames.report.document import Block, Chart, Document, Fact, Line, Part, Table, course_facts, share_chart, when
from epigames.report.views.models import lyapunov
from epigames.report.views.models.lyapunov import most_used, stage_line
from epigames.report.views.quantities.money import money, per_person
from epigames.simulation.summary import Run
from epigames.wording import capitalised, number, percent, percent_bound

SirsRun: TypeAlias = Run[SirsSpec, SirsSummary]
describe_analysis = lyapunov.describe_analysis
ROUNDING = 1e-9  # an R0 this little above 1 is 1


def sources(spec: SirsSpec) -> list[str]:
    policies = [phase.spec.policy for phase in spec.phases() if phase.spec.policy]
    if spec.disease.disease_death_rate or any(policy.lyapunov == "plain" for policy in policies):
        return [lyapunov.MARTINS, lyapunov.CERTORIO]
    return [lyapunov.MARTINS]


def describe(run: SirsRun) -> Document:
    spec = run.spec
    summary = run.summary
    title = spec.title or "An epidemic in one population"
    if not (summary.stages and summary.guarantee):
        unplanned = lyapunov.without_planner(run, _course(run))
        facts = [*course_facts(spec, summary.outcome), *unplanned.facts]
        course = Part("The simulated run", [unplanned.opening, _prevalence(run), _shares(run)])
        return Document(title, facts, [course, *unplanned.parts], sources(spec))
    first, last = summary.stages[0], summary.stages[-1]
    long_run = "infected in the long run" + lyapunov.ending_without_policy(run)
    facts = [
        *lyapunov.cautions(run),
        *_on_its_way(run, last),
        Fact("Target level", percent(last.target.infected), long_run, "target.infected"),
        lyapunov.guarantee_fact(run),
        lyapunov.peak_fact(run, where="" if first.day else f"on {_peak_day(run)}"),
        *lyapunov.spend_facts(run),
    ]
    parts = [
        _promise(run, summary.guarantee),
        _plan(run, last),
        Part("The simulated run", [_course(run), lyapunov.spending_words(run, last.policy), lyapunov.spend_chart(run)]),
        Part("The alternatives", lyapunov.baseline_blocks(run, *_limit(run))),
        lyapunov.basis_part(run, summary.guarantee, first.target.infected),
        lyapunov.settings_part(summary.stages),
    ]
    return Document(title, facts, parts, sources(spec))


def _on_its_way(run: SirsRun, stage: SirsStage) -> list[Fact]:
    """A figure for a moving target that has not arrived when the run ends."""
    if not stage.moves or math.isclose(stage.moves[-1].transmission, stage.target.transmission):
        return []
    note = f"is the budget aimed at when the run ends, on the way to {money(run.spec, stage.policy.budget)}"
    return [Fact("Target not reached", money(run.spec, stage.moves[-1].budget), note)]


def _peak_day(run: SirsRun) -> str:
    return when(run.spec, cast(float, run.summary.outcome.peak_day))


def _people(run: SirsRun, share: float) -> str:
    """The share as a number of people, in brackets, if the scenario has a population."""
    return f" (about {number(round(share * run.spec.population))} people)" if run.spec.population else ""


def _promise_words(run: SirsRun, guarantee: Guarantee) -> str:
    comparison = lyapunov.compared(run)
    if comparison.bound is None:
        return guarantee.basis
    if not comparison.promises:
        return lyapunov.no_promise_words(run)
    bound = float(comparison.bound[0])
    limit = lyapunov.one_limit(run)
    if comparison.begins:
        words = f"No policy is in force before {when(run.spec, comparison.begins)}. From then on"
    else:
        words = "Under this policy"
    words += ", the share of people infected at one time never exceeds "
    words += lyapunov.bound_text(bound, limit) + _people(run, bound)
    if limit:
        verdict = "meets" if all(map(lyapunov.keeps_limit, run.summary.stages)) else "is above"
        words += f", which {verdict} the limit of {lyapunov.limit_text(limit)}"
    return f"{words}. {lyapunov.proviso(run, guarantee)}"


def _promise(run: SirsRun, guarantee: Guarantee) -> Part:
    title = "The promise" if lyapunov.compared(run).promises else "The peak"
    return Part(title, [_promise_words(run, guarantee), _prevalence(run)])


def _target_words(run: SirsRun, stage: SirsStage) -> str:
    """The paragraph on what the budget buys in the long run."""
    spec = run.spec
    target = stage.target
    budget = f"a budget of {money(spec, stage.policy.budget)} per person per day"
    budget = f"From {when(spec, stage.day)}, {budget}" if stage.day else capitalised(budget)
    if target.infected > 0:
        words = (
            f"{budget} can hold the disease at {percent(target.infected)} infected{_people(run, target.infected)}, "
            f"with an R0 of {number(target.r0)}. "
        )
        last_phase = spec.phases()[-1]
        if last_phase.spec.behaviour.protocol == "logit" and not stage.policy.penalty:
            words += "People choose with noise, and no constant rewards without fines do better for that money."
        else:
            words += "No mix of strategies that it can pay for does better."
    elif target.r0 <= 1 + ROUNDING:
        words = f"{budget} eliminates the disease: R0 falls to {number(target.r0)}."
    else:
        words = f"{budget} brings R0 to {number(target.r0)}. The disease dies out in the end, as immunity never ends."
    if target.eliminating_budget is not None:
        words += f" The least budget that eliminates it is {money(spec, target.eliminating_budget)}."
    return words


def _share_text(share: float) -> str:
    """A share to a tenth of a percent."""
    return percent(round(float(share), 3))


def _strategy_table(run: SirsRun, stage: SirsStage) -> Table:
    spec = run.spec
    first_day = math.ceil(run.summary.stages[0].day)
    least_spend, most_spend = stage.policy.long_run_spend
    is_fixed = least_spend is not None and least_spend == most_spend
    rows = []
    for name, target, long_run in zip(spec.layout(), stage.target.shares, stage.policy.long_run_rewards, strict=True):
        shares = run.series[f"share:{name}"]
        rewards = run.series[f"reward:{name}"]
        rows.append(
            (
                name,
                _share_text(shares[first_day]),
                _share_text(target),
                money(spec, rewards[first_day]),
                money(spec, rewards.max()),
                money(spec, long_run) if is_fixed else "not fixed",
            )
        )
    header = (
        "Strategy",
        f"Share on day {first_day}",
        "Target share",
        f"Reward on day {first_day}",
        "Highest reward",
        "Long-run reward",
    )
    return Table(header, rows)


def _plan(run: SirsRun, stage: SirsStage) -> Part:
    blocks: list[Block] = [
        _target_words(run, stage),
        "Pay each person a daily reward for the strategy that they follow. The rewards move with the epidemic.",
        _strategy_table(run, stage),
        *lyapunov.never_worth_words(stage.target.never_worth_buying),
    ]
    if stage.moves:
        blocks += _moves(run, stage)
    if len(run.summary.stages) > 1:
        blocks += ["The policy is designed again at each change.", _stages(run)]
    return Part("The plan", [*blocks, _rewards(run), _shares(run)])


def _moves(run: SirsRun, stage: SirsStage) -> list[Block]:
    """The steps of a moving target."""
    limit = cast(float, stage.policy.peak_limit)
    words = (
        f"The target moves in steps. Every {stage.policy.move_every:g} days, measure prevalence, immunity and the "
        "shares; then move it as far as the limit allows, and restart the rewards. In this run the steps are:"
    )
    rows = []
    for move in stage.moves:
        transmission = number(move.transmission, digits=4)
        rows.append((f"{move.day:g}", money(run.spec, move.budget), transmission, percent_bound(move.bound, limit)))
    return [words, Table(("From day", "Target's budget", "Target's transmission", "Bound on the peak"), rows)]


def _stage_bound(stage: SirsStage) -> str:
    bound = cast(float | None, stage.guarantee.peak_infected)
    limit = cast(float | None, stage.policy.peak_limit)
    text = "none" if bound is None else lyapunov.bound_text(bound, limit)
    return text if lyapunov.keeps_limit(stage) else f"{text}, above the limit"


def _stages(run: SirsRun) -> Table:
    rows = [
        (f"{stage.day:g}", money(run.spec, stage.policy.budget), percent(stage.target.infected), _stage_bound(stage))
        for stage in run.summary.stages
    ]
    return Table(("From day", "Budget", "Target level", "Bound on the peak"), rows)


def _course(run: SirsRun) -> str:
    """The paragraph on how prevalence goes."""
    start = run.series["infected"][0]
    peak = cast(float, run.summary.outcome.peak_infected)
    final = cast(float, run.summary.outcome.final_infected)
    words = (
        f"Prevalence starts at {percent(start)}, peaks at {percent(peak)} on {_peak_day(run)} and ends at "
        f"{percent(final)}."
    )
    target = run.summary.target
    if target and target.infected > 0:
        words += f" {lyapunov.settling_words(run)}"
    return words


def _prevalence(run: SirsRun) -> Chart:
    stages = run.summary.stages
    lines = [Line("infected", run.series["day"], run.series["infected"])]
    lines += stage_line(run, "target", [stage.target.infected for stage in stages], "target")
    bounds = [stage.guarantee.peak_infected for stage in stages]
    if bounds and (None in bounds or lyapunov.compared(run).promises):  # a bound that promises nothing is not drawn
        lines += stage_line(run, "guarantee", bounds, "guarantee")
    return share_chart(run.spec, "prevalence", "Prevalence", "Infected", [*lines, *_limit(run)])


def _limit(run: SirsRun) -> list[Line]:
    """The line of the peak limit, if there is one."""
    return stage_line(run, "limit", [stage.policy.peak_limit for stage in run.summary.stages], "limit")


def _shown_strategies(run: SirsRun) -> list[str]:
    return most_used({name: run.series[f"share:{name}"] for name in run.spec.layout()})


def _left_out_caption(run: SirsRun, shown: list[str]) -> str:
    names = run.spec.layout()
    return "" if shown == names else f"The {len(shown)} most used of {len(names)} strategies; series.csv has all. "


def _shares(run: SirsRun) -> Chart:
    shown = _shown_strategies(run)
    lines = []
    for tone, name in enumerate(shown):
        lines.append(Line(name, run.series["day"], run.series[f"share:{name}"], tone=tone))
        index = run.spec.layout().index(name)
        targets = [stage.target.shares[index] or None for stage in run.summary.stages]
        lines += stage_line(run, "", targets, "aim", tone)
    caption = _left_out_caption(run, shown)
    if run.summary.stages:
        caption += "Dotted lines mark the target shares."
    return share_chart(run.spec, "shares", "What people do", "Share of people", lines, caption)


def _rewards(run: SirsRun) -> Chart:
    shown = _shown_strategies(run)
    lines = [Line(name, run.series["day"], run.series[f"reward:{name}"], tone=tone) for tone, name in enumerate(shown)]
    caption = _left_out_caption(run, shown)
    return Chart("rewards", "Rewards to pay", per_person(run.spec), lines, caption, start_date=run.spec.start_date)
