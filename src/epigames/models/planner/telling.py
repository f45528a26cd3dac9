"""The parts of a story that read the same for every model with a planner."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from epigames.engine.jit import Array
from epigames.models.interface import Run
from epigames.models.planner.keys import PlannerSpec
from epigames.models.planner.summary import Guarantee, PlannerSummary, Policy, Stage
from epigames.models.story import Chart, Fact, Line, Part, Role, Table
from epigames.schema.spec import Spec
from epigames.wording import number, quoted

MOST_LINES = 8

MARTINS = "Martins, Certório and La, “Epidemic population games and evolutionary dynamics” (2023)"
CERTORIO = "Certório, Martins and La, “Epidemic population games with nonnegligible disease death rate” (2022)"


def money(spec: PlannerSpec, amount: float) -> str:
    size = abs(amount)
    text = number(size)
    if spec.currency and 0.1 <= size < 100 and len(text.partition(".")[2]) == 1:
        text += "0"
    sign = "-" if amount < 0 else ""
    return f"{sign}{text} {spec.currency}" if spec.currency.isalpha() else f"{sign}{spec.currency}{text}"


def when(spec: Spec, day: float) -> str:
    date = f" ({spec.start_date + datetime.timedelta(days=round(day))})" if spec.start_date else ""
    return f"day {day:,.0f}{date}"


def stage_line(
    run: Run[Spec, PlannerSummary], label: str, value: Callable[[Any], float | None], role: Role, tone: int = 0
) -> list[Line]:
    """A level that each stage sets, as steps. Empty when no stage has one."""
    stages = run.summary.stages
    levels = np.array([value(stage) for stage in stages], dtype=float)
    if np.isnan(levels).all():
        return []
    edges = np.repeat([*(stage.day for stage in stages), run.spec.days], 2)[1:-1]
    return [Line(label, edges, np.repeat(levels, 2), role, tone)]


def most_used(shares: Mapping[str, Array]) -> list[str]:
    """The strategies that a chart has room for, in the scenario's order."""
    kept = sorted(shares, key=lambda name: -shares[name].mean())[:MOST_LINES]
    return [name for name in shares if name in kept]


def spend_fact(run: Run[PlannerSpec, PlannerSummary], policy: Policy) -> Fact:
    spent = money(run.spec, run.summary.outcome.mean_spend or 0.0)
    return Fact("Average spend", spent, f"per person per day; the budget is {money(run.spec, policy.budget)}")


def spending_words(run: Run[PlannerSpec, PlannerSummary], policy: Policy) -> str:
    spec, outcome = run.spec, run.summary.outcome
    mean, low, high = outcome.mean_spend or 0.0, outcome.lowest_spend or 0.0, outcome.peak_spend or 0.0
    total = f" That is {money(spec, mean * spec.population)} a day in all." if spec.population else ""
    words = (
        f"The spend averages {money(spec, mean)} per person per day over {spec.days:,} days.{total} It moves between "
        f"{money(spec, low)} and {money(spec, high)}: the budget of {money(spec, policy.budget)} is for the long run, "
        "and does not cap the spend on the way."
    )
    if any(column.min() < -1e-9 for name, column in run.series.items() if name.startswith("reward:")):
        words += ' A negative reward is a fine; policy.rewards = "subsidy-only" steers the same way without any.'
    return words


def settling_words(run: Run[Spec, PlannerSummary]) -> str:
    day = run.summary.outcome.settling_day
    if day is None:
        return f"It has not settled at the target when the run ends on {when(run.spec, run.spec.days)}."
    return f"From {when(run.spec, day)} it stays settled at the target."


def never_worth_words(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [f"Never worth buying, at any budget: {quoted(names)}. Other strategies do as much for the same money."]


def spend_chart(run: Run[PlannerSpec, PlannerSummary]) -> Chart:
    lines = [
        Line("spend", run.series["day"], run.series["spend"]),
        *stage_line(run, "budget", lambda stage: stage.policy.budget, "limit"),
    ]
    return Chart("spend", "Spend against budget", per_person(run.spec), lines, start_date=run.spec.start_date)


def per_person(spec: PlannerSpec) -> str:
    return f"{spec.currency} per person per day" if spec.currency else "Per person per day"


def assumptions_table(guarantee: Guarantee) -> Table:
    rows = [(found.statement, "Met" if found.met else "Not met", found.detail) for found in guarantee.assumptions]
    return Table(("Assumption", "Status", "Here"), rows, text_columns=3)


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
