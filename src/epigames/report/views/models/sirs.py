"""A `sirs` run in plain words."""

import math
from typing import TypeAlias, cast

from epigames.control.lyapunov.summary import Guarantee
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.summary import SirsStage, SirsSummary
from epigames.report.document import Block, Chart, Document, Fact, Line, Part, Table, course_facts, share_chart, when
from epigames.report.views.models import lyapunov
from epigames.report.views.models.lyapunov import money, most_used, per_person, stage_line
from epigames.simulation.summary import Level, Run
from epigames.wording import number, percent, percent_bound

SirsRun: TypeAlias = Run[SirsSpec, SirsSummary]
describe_analysis = lyapunov.describe_analysis


def sources(spec: SirsSpec) -> list[str]:
    policies = [phase.spec.policy for phase in spec.phases() if phase.spec.policy]
    plain_or_deadly = spec.disease.disease_death_rate or any(policy.lyapunov == "plain" for policy in policies)
    return [lyapunov.MARTINS, *([lyapunov.CERTORIO] if plain_or_deadly else [])]


def describe(run: SirsRun) -> Document:
    spec, summary = run.spec, run.summary
    title = spec.title or "An epidemic in one population"
    peak, *ending = course_facts(spec, summary.outcome)
    if not (summary.stages and summary.guarantee):
        more, words, others = lyapunov.without_planner(run, _course(run))
        course = Part("The simulated run", [*words, _prevalence(run), _shares(run)])
        return Document(title, [peak, *ending, *more], [course, *others], sources(spec))
    last = summary.stages[-1]
    facts = [
        *lyapunov.cautions(run),
        *_on_its_way(run, last),
        Fact(
            "Target level",
            percent(last.target.infected),
            "infected in the long run" + lyapunov.ending_without_policy(run),
            "target.infected",
        ),
        lyapunov.guarantee_fact(run),
        lyapunov.peak_fact(run, "" if summary.stages[0].day else f"on {_peak_day(run)}"),
        *lyapunov.spend_facts(run, last.policy),
    ]
    parts = [
        _promise(run, summary.guarantee),
        _plan(run, last),
        Part("The simulated run", [_course(run), lyapunov.spending_words(run, last.policy), lyapunov.spend_chart(run)]),
        Part("The alternatives", lyapunov.baseline_blocks(run, *_limit(run))),
        lyapunov.basis_part(run, summary.guarantee, summary.stages[0].target.infected),
        lyapunov.settings_part(summary.stages),
    ]
    return Document(title, facts, parts, sources(spec))


def _on_its_way(run: SirsRun, stage: SirsStage) -> list[Fact]:
    if not stage.moves or math.isclose(stage.moves[-1].transmission, stage.target.transmission):
        return []
    note = f"is the budget aimed at when the run ends, on the way to {money(run.spec, stage.policy.budget)}"
    return [Fact("Target not reached", money(run.spec, stage.moves[-1].budget), note)]


def _share(level: Level) -> str:
    return percent(cast(float, level))


def _peak_day(run: SirsRun) -> str:
    return when(run.spec, cast(float, run.summary.outcome.peak_day))


def _people(run: SirsRun, share: float) -> str:
    return f" (about {number(round(share * run.spec.population))} people)" if run.spec.population else ""


def _bound(guarantee: Guarantee, limit: Level | None) -> str:
    if guarantee.peak_infected is None:
        return "none"
    return lyapunov.bound_text(cast(float, guarantee.peak_infected), cast(float | None, limit))


def _promise(run: SirsRun, guarantee: Guarantee) -> Part:
    found, limit, stages = lyapunov.compared(run), lyapunov.one_limit(run), run.summary.stages
    if found.bound is None:
        words = guarantee.basis
    elif not found.promises:
        words = lyapunov.no_promise_words(run)
    else:
        bound, kept = float(found.bound[0]), all(map(lyapunov.keeps_limit, stages))
        meets = f", which {'meets' if kept else 'is above'} the limit of {percent(limit, 8)}" if limit else ""
        start = f"No policy is in force before {when(run.spec, found.begins)}. From then on" if found.begins else ""
        words = (
            f"{start or 'Under this policy'}, the share of people infected at one time never exceeds "
            f"{lyapunov.bound_text(bound, limit)}{_people(run, bound)}{meets}. {lyapunov.proviso(run, guarantee)}"
        )
    return Part("The promise" if found.promises else "The peak", [words, _prevalence(run)])


def _plan(run: SirsRun, stage: SirsStage) -> Part:
    spec, target, policy = run.spec, stage.target, stage.policy
    budget = f"a budget of {money(spec, policy.budget)} per person per day"
    budget = f"From {when(spec, stage.day)}, {budget}" if stage.day else budget[0].upper() + budget[1:]
    if target.infected > 0:
        words = (
            f"{budget} can hold the disease at {percent(target.infected)} infected{_people(run, target.infected)}, "
            f"with an R0 of {number(target.r0)}. "
        )
        noisy = spec.phases()[-1].spec.behaviour.protocol == "logit" and not policy.penalty
        words += (
            "People choose with noise, and no constant rewards without fines do better for that money."
            if noisy
            else "No mix of strategies that it can pay for does better."
        )
    elif target.r0 <= 1 + 1e-9:
        words = f"{budget} eliminates the disease: R0 falls to {number(target.r0)}."
    else:
        words = f"{budget} brings R0 to {number(target.r0)}. The disease dies out in the end, as immunity never ends."
    if target.eliminating_budget is not None:
        words += f" The least budget that eliminates it is {money(spec, target.eliminating_budget)}."
    (low, high), first = policy.long_run_spend, math.ceil(run.summary.stages[0].day)
    rows = [
        (
            name,
            _whole_percent(run.series[f"share:{name}"][first]),
            _whole_percent(share),
            money(spec, run.series[f"reward:{name}"][first]),
            money(spec, run.series[f"reward:{name}"].max()),
            money(spec, reward) if low is not None and low == high else "not fixed",
        )
        for name, share, reward in zip(spec.layout(), target.shares, policy.long_run_rewards, strict=True)
    ]
    table = Table(
        (
            "Strategy",
            f"Share on day {first}",
            "Target share",
            f"Reward on day {first}",
            "Highest reward",
            "Long-run reward",
        ),
        rows,
    )
    blocks: list[Block] = [
        words,
        "Pay each person a daily reward for the strategy that they follow. The rewards move with the epidemic.",
        table,
        *lyapunov.never_worth_words(target.never_worth_buying),
    ]
    if stage.moves:
        blocks += _moves(run, stage)
    if len(run.summary.stages) > 1:
        blocks += ["The policy is designed again at each change.", _stages(run)]
    return Part("The plan", [*blocks, _rewards(run), _shares(run)])


def _moves(run: SirsRun, stage: SirsStage) -> list[Block]:
    spec, limit = run.spec, cast(float, stage.policy.peak_limit)
    words = (
        f"The target moves in steps. Every {stage.policy.move_every:g} days, measure prevalence, immunity and the "
        "shares; then move it as far as the limit allows, and restart the rewards. In this run the steps are:"
    )
    rows = [
        (f"{move.day:g}", money(spec, move.budget), number(move.transmission, 4), percent_bound(move.bound, limit))
        for move in stage.moves
    ]
    return [words, Table(("From day", "Target's budget", "Target's transmission", "Bound on the peak"), rows)]


def _whole_percent(share: float) -> str:
    return percent(round(float(share), 3))


def _stages(run: SirsRun) -> Table:
    rows = [
        (
            f"{stage.day:g}",
            money(run.spec, stage.policy.budget),
            percent(stage.target.infected),
            _bound(stage.guarantee, stage.policy.peak_limit) + ", above the limit" * (not lyapunov.keeps_limit(stage)),
        )
        for stage in run.summary.stages
    ]
    return Table(("From day", "Budget", "Target level", "Bound on the peak"), rows)


def _course(run: SirsRun) -> str:
    outcome, target = run.summary.outcome, run.summary.target
    words = (
        f"Prevalence starts at {percent(run.series['infected'][0])}, peaks at {_share(outcome.peak_infected)} on "
        f"{_peak_day(run)} and ends at {_share(outcome.final_infected)}."
    )
    return f"{words} {lyapunov.settling_words(run)}" if target and target.infected > 0 else words


def _prevalence(run: SirsRun) -> Chart:
    bounds = [stage.guarantee.peak_infected for stage in run.summary.stages]
    promises = bool(bounds) and (None in bounds or lyapunov.compared(run).promises)
    lines = [
        Line("infected", run.series["day"], run.series["infected"]),
        *stage_line(run, "target", [stage.target.infected for stage in run.summary.stages], "target"),
        *stage_line(run, "guarantee", [bound if promises else None for bound in bounds], "guarantee"),
        *_limit(run),
    ]
    return share_chart(run.spec, "prevalence", "Prevalence", "Infected", lines)


def _limit(run: SirsRun) -> list[Line]:
    return stage_line(run, "limit", [stage.policy.peak_limit for stage in run.summary.stages], "limit")


def _shown(run: SirsRun) -> tuple[list[str], str]:
    names = run.spec.layout()
    shown = most_used({name: run.series[f"share:{name}"] for name in names})
    return (
        shown,
        "" if shown == names else f"The {len(shown)} most used of {len(names)} strategies; series.csv has all. ",
    )


def _shares(run: SirsRun) -> Chart:
    (shown, caption), lines = _shown(run), []
    for tone, name in enumerate(shown):
        lines.append(Line(name, run.series["day"], run.series[f"share:{name}"], tone=tone))
        index = run.spec.layout().index(name)
        lines += stage_line(run, "", [stage.target.shares[index] or None for stage in run.summary.stages], "aim", tone)
    caption += "Dotted lines mark the target shares." if run.summary.stages else ""
    return share_chart(run.spec, "shares", "What people do", "Share of people", lines, caption)


def _rewards(run: SirsRun) -> Chart:
    shown, caption = _shown(run)
    lines = [Line(name, run.series["day"], run.series[f"reward:{name}"], tone=tone) for tone, name in enumerate(shown)]
    return Chart("rewards", "Rewards to pay", per_person(run.spec), lines, caption, start_date=run.spec.start_date)
