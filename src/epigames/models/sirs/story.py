"""A `sirs` run in plain words."""

from typing import cast

from epigames.models.planner import telling
from epigames.models.planner.summary import Guarantee
from epigames.models.planner.telling import money, when
from epigames.models.sirs import charts
from epigames.models.sirs.charts import SirsRun
from epigames.models.sirs.summary import SirsStage
from epigames.models.story import Block, Fact, Part, Story, Table
from epigames.models.summary import Level, Outcome
from epigames.wording import number, percent, percent_bound


def tell(run: SirsRun) -> Story:
    spec, summary = run.spec, run.summary
    title = spec.title or "An epidemic in one population"
    policies = [phase.spec.policy for phase in spec.phases() if phase.spec.policy]
    plain_or_deadly = spec.disease.disease_death_rate or any(policy.lyapunov == "plain" for policy in policies)
    sources = [telling.MARTINS, *([telling.CERTORIO] if plain_or_deadly else [])]
    peak = Fact("Peak in this run", _share(summary.outcome.peak_infected), f"on {_peak_day(run)}")
    if not (summary.stages and summary.guarantee):
        words = "There is no [policy], so nobody is paid, and people drift to the cheapest strategy."
        end = Fact("At the end", _share(summary.outcome.final_infected), f"infected on {when(spec, spec.days)}")
        blocks: list[Block] = [f"{words} {_course(run)}", charts.prevalence(run), charts.shares(run)]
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
        _alternatives(run),
        Part("What a guarantee rests on", [telling.assumptions_table(summary.guarantee), *charts.weight(run)], True),
        telling.settings_part(summary.stages),
    ]
    return Story(title, facts, parts, sources)


def _share(level: Level) -> str:
    return percent(cast(float, level))


def _peak_day(run: SirsRun) -> str:
    return when(run.spec, cast(float, run.summary.outcome.peak_day))


def _people(run: SirsRun, share: float) -> str:
    return f" (about {number(round(share * run.spec.population))} people)" if run.spec.population else ""


def _limit(run: SirsRun) -> float | None:
    """The limit, when one and the same holds throughout."""
    limits = {stage.policy.peak_limit for stage in run.summary.stages}
    return cast(float | None, limits.pop()) if len(limits) == 1 else None


def _bound(guarantee: Guarantee, limit: Level | None) -> str:
    if guarantee.peak_infected is None:
        return "none"
    return percent_bound(cast(float, guarantee.peak_infected), cast(float | None, limit))


def _guarantee_fact(run: SirsRun, guarantee: Guarantee) -> Fact:
    if guarantee.peak_infected is None:
        return Fact("Guaranteed peak", "none", "the theorem does not cover this run")
    limit = _limit(run)
    note = f"the limit is {percent(limit, 8)}" if limit else "never passed, in the model"
    return Fact("Guaranteed peak", _bound(guarantee, limit), note)


def _promise(run: SirsRun, guarantee: Guarantee) -> Part:
    words, limit = guarantee.basis, _limit(run)
    if guarantee.peak_infected is not None:
        meets = f", which meets the limit of {percent(limit, 8)}" if limit else ""
        any_speed = len(run.summary.stages) == 1 and all(found.met for found in guarantee.assumptions)
        words = (
            f"Under this policy, the share of people infected at one time never passes {_bound(guarantee, limit)}"
            f"{_people(run, cast(float, guarantee.peak_infected))}{meets}. This is proven for the model, "
            + ("however fast or slowly people respond" if any_speed else "provided that people respond as stated")
            + ". It assumes that the disease's rates are right, and that the rewards follow exact data without delay."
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


def _alternatives(run: SirsRun) -> Part:
    def row(name: str, outcome: Outcome) -> tuple[str, ...]:
        return (
            name,
            _share(outcome.peak_infected),
            _share(outcome.final_infected),
            number(outcome.infections_per_person),
        )

    rows = [
        row("this policy", run.summary.outcome),
        *(row(found.name, found.outcome) for found in run.summary.baselines),
    ]
    words = (
        "With no policy, nobody is paid and people drift to the cheapest strategy. With the target mix at once, "
        "everyone is moved straight to the target shares and held there."
    )
    table = Table(("", "Peak", "At the end", "Infections per person"), rows)
    return Part("The alternatives", [table, words, charts.baselines(run)])
