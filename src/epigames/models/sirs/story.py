"""A `sirs` run in plain words."""

from typing import cast

from epigames.models.planner import telling
from epigames.models.planner.summary import Guarantee
from epigames.models.planner.telling import money
from epigames.models.sirs import charts
from epigames.models.sirs.charts import SirsRun
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.summary import SirsStage
from epigames.models.story import Block, Fact, Part, Story, Table, course_facts, when
from epigames.models.summary import Level
from epigames.wording import number, percent, percent_bound


def papers(spec: SirsSpec) -> list[str]:
    policies = [phase.spec.policy for phase in spec.phases() if phase.spec.policy]
    plain_or_deadly = spec.disease.disease_death_rate or any(policy.lyapunov == "plain" for policy in policies)
    return [telling.MARTINS, *([telling.CERTORIO] if plain_or_deadly else [])]


def tell(run: SirsRun) -> Story:
    spec, summary, sources = run.spec, run.summary, papers(run.spec)
    title = spec.title or "An epidemic in one population"
    peak, end = course_facts(spec, summary.outcome)
    if not (summary.stages and summary.guarantee):
        blocks: list[Block] = [f"{telling.NO_POLICY} {_course(run)}", charts.prevalence(run), charts.shares(run)]
        return Story(title, [peak, end], [Part("The simulated run", blocks)], sources)
    last = summary.stages[-1]
    facts = [
        Fact("Target level", percent(last.target.infected), "infected at a time, in the long run"),
        _guarantee_fact(run, summary.guarantee),
        peak,
        telling.spend_fact(run, last.policy),
    ]
    parts = [
        _promise(run, summary.guarantee),
        _plan(run, last),
        Part("The simulated run", [_course(run), telling.spending_words(run, last.policy), telling.spend_chart(run)]),
        Part("The alternatives", telling.baseline_blocks(run, *charts.limit(run))),
        telling.basis_part(run, summary.guarantee, summary.stages[0].target.infected),
        telling.settings_part(summary.stages),
    ]
    return Story(title, facts, parts, sources)


def _share(level: Level) -> str:
    return percent(cast(float, level))


def _peak_day(run: SirsRun) -> str:
    return when(run.spec, cast(float, run.summary.outcome.peak_day))


def _people(run: SirsRun, share: float) -> str:
    return f" (about {number(round(share * run.spec.population))} people)" if run.spec.population else ""


def _bound(guarantee: Guarantee, limit: Level | None) -> str:
    if guarantee.peak_infected is None:
        return "none"
    return percent_bound(cast(float, guarantee.peak_infected), cast(float | None, limit))


def _guarantee_fact(run: SirsRun, guarantee: Guarantee) -> Fact:
    if guarantee.peak_infected is None:
        return telling.NO_GUARANTEE
    limit = telling.one_limit(run)
    note = f"the limit is {percent(limit, 8)}" if limit else "never passed, in the model"
    return Fact("Guaranteed peak", _bound(guarantee, limit), note)


def _promise(run: SirsRun, guarantee: Guarantee) -> Part:
    words, limit = guarantee.basis, telling.one_limit(run)
    if guarantee.peak_infected is not None:
        meets = f", which meets the limit of {percent(limit, 8)}" if limit else ""
        words = (
            f"Under this policy, the share of people infected at one time never passes {_bound(guarantee, limit)}"
            f"{_people(run, cast(float, guarantee.peak_infected))}{meets}. {telling.proviso(run, guarantee)}"
        )
    return Part("The promise", [words, charts.prevalence(run)])


def _plan(run: SirsRun, stage: SirsStage) -> Part:
    spec, target, policy = run.spec, stage.target, stage.policy
    budget = f"a budget of {money(spec, policy.budget)} per person per day"
    budget = f"From {when(spec, stage.day)}, {budget}" if stage.day else budget[0].upper() + budget[1:]
    if target.infected > 0:
        words = (
            f"{budget} can hold the disease at {percent(target.infected)} infected{_people(run, target.infected)}, "
            f"with an R0 of {number(target.r0)}. No mix of strategies that it can pay for does better."
        )
    elif target.r0 <= 1 + 1e-9:
        words = f"{budget} eliminates the disease: R0 falls to {number(target.r0)}."
    else:
        words = f"{budget} brings R0 to {number(target.r0)}. The disease dies out in the end, as immunity never ends."
    if target.eliminating_budget is not None:
        words += f" The least budget that eliminates it is {money(spec, target.eliminating_budget)}."
    low, high = policy.long_run_spend
    rows = [
        (
            name,
            _whole_percent(run.series[f"share:{name}"][0]),
            _whole_percent(share),
            money(spec, run.series[f"reward:{name}"][0]),
            money(spec, run.series[f"reward:{name}"].max()),
            money(spec, reward) if low is not None and low == high else "not fixed",
        )
        for name, share, reward in zip(spec.layout(), target.shares, policy.long_run_rewards, strict=True)
    ]
    table = Table(
        ("Strategy", "Share on day 0", "Target share", "Reward on day 0", "Highest reward", "Long-run reward"), rows
    )
    blocks: list[Block] = [
        words,
        "Pay each person a daily reward for the strategy that they follow. The rewards move with the epidemic.",
        table,
        *telling.never_worth_words(target.never_worth_buying),
    ]
    if len(run.summary.stages) > 1:
        blocks += ["The policy is designed again at each change.", _stages(run)]
    return Part("The plan", [*blocks, charts.rewards(run), charts.shares(run)])


def _whole_percent(share: float) -> str:
    return percent(round(float(share), 3))


def _stages(run: SirsRun) -> Table:
    rows = [
        (
            f"{stage.day:g}",
            money(run.spec, stage.policy.budget),
            percent(stage.target.infected),
            _bound(stage.guarantee, stage.policy.peak_limit),
        )
        for stage in run.summary.stages
    ]
    return Table(("From day", "Budget", "Target level", "Guaranteed peak"), rows)


def _course(run: SirsRun) -> str:
    outcome, target = run.summary.outcome, run.summary.target
    words = (
        f"Prevalence starts at {percent(run.series['infected'][0])}, peaks at {_share(outcome.peak_infected)} on "
        f"{_peak_day(run)} and ends at {_share(outcome.final_infected)}."
    )
    return f"{words} {telling.settling_words(run)}" if target and target.infected > 0 else words
