"""The Lyapunov mechanism's advice, in plain words."""

import numpy as np

from epigames.control.keys import PlannerSpec
from epigames.estimation.advice.mechanism import AdviceSummary
from epigames.estimation.observations import date_of
from epigames.report.document import Chart, Document, Fact, Line, Part, Table, level_line, share_chart, when
from epigames.report.views import sources
from epigames.report.views.models import lyapunov
from epigames.report.views.quantities.money import money
from epigames.wording import percent

_VERDICTS = {None: "no limit is set", True: "under the limit", False: "over the limit"}


def _one_limit(summary: AdviceSummary) -> float | None:
    """The peak limit, if it is one number."""
    limit = summary.projection.limit
    return limit if isinstance(limit, float) else None


def _chart(spec: PlannerSpec, summary: AdviceSummary, today: int) -> Chart:
    projection = summary.projection
    days = np.arange(len(projection.infected))
    lines = [
        Line("reconstructed", days[: today + 1], projection.infected[: today + 1]),
        Line("projected", days[today:], projection.infected[today:], "unstable"),
    ]
    limit = _one_limit(summary)
    if limit and isinstance(projection.peak_infected, float):  # with groups, the limit is not for this average
        stage_begins = dict(summary.stage)["day"]
        lines.append(level_line("limit", stage_begins, days[-1], limit, "limit"))
    return share_chart(spec, "prevalence", "Prevalence", "Infected", lines)


def describe(spec: PlannerSpec, summary: AdviceSummary) -> Document:
    today = (summary.today - date_of(spec, 0)).days
    peak = percent(np.max(summary.projection.peak_infected))
    verdict = _VERDICTS[summary.projection.stays_under_limit]
    if limit := _one_limit(summary):
        verdict += f" of {lyapunov.limit_text(limit)}"
    facts = [
        Fact("Infected today", percent(summary.infected), "reconstructed from the cases"),
        Fact("Expected spend", money(spec, summary.expected_spend), spec.spend_unit),
        Fact("Projected peak", peak, verdict),
    ]
    pay = f"Pay these rewards, per person per day, for {summary.period_days:g} days from {when(spec, today)}."
    rows = [(name, f"{summary.shares[name]:.1%}", money(spec, reward)) for name, reward in summary.rewards.items()]
    outlook = (
        f"If the model is right and these reviews go on, prevalence peaks at {peak} from now on. This is a "
        "projection, and no guarantee."
    )
    broken = [f"{each.statement}? No. {each.detail}" for each in summary.assumptions if not each.met]
    parts = [
        Part("The rewards", [pay, Table(("Strategy", "Share today", "Reward"), rows)]),
        Part("The outlook", [outlook, _chart(spec, summary, today)]),
        Part("Which of the guarantee's assumptions are broken", broken),
        Part("All the assumptions", [lyapunov.assumptions_table(summary.assumptions)], detail=True),
    ]
    return Document(f"Advice: {spec.title or spec.model}", facts, parts, sources(spec))
