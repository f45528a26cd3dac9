"""The Lyapunov mechanism's advice, in plain words."""

import numpy as np

from epigames.control.keys import PlannerSpec
from epigames.estimation.advice.mechanism import AdviceSummary
from epigames.estimation.observations import date_of
from epigames.report.document import Document, Fact, Line, Part, Table, share_chart, when
from epigames.report.views import sources
from epigames.report.views.models import lyapunov
from epigames.wording import percent


def describe(spec: PlannerSpec, summary: AdviceSummary) -> Document:
    ahead, day = summary.projection, (summary.today - date_of(spec, 0)).days
    peak, limit = percent(np.max(ahead.peak_infected)), ahead.limit if isinstance(ahead.limit, float) else None
    verdict = {None: "no limit is set", True: "under the limit", False: "over the limit"}[ahead.stays_under_limit]
    facts = [
        Fact("Infected today", percent(summary.infected), "reconstructed from the cases"),
        Fact("Expected spend", lyapunov.money(spec, summary.expected_spend), spec.spend_unit),
        Fact("Projected peak", peak, verdict + (f" of {percent(limit, 8)}" if limit else "")),
    ]
    rows = [
        (name, f"{summary.shares[name]:.1%}", lyapunov.money(spec, reward)) for name, reward in summary.rewards.items()
    ]
    pay = f"Pay these rewards, per person per day, for {summary.period_days:g} days from {when(spec, day)}."
    days, begun = np.arange(len(ahead.infected)), dict(summary.stage)["day"]
    lines = [
        Line("reconstructed", days[: day + 1], ahead.infected[: day + 1]),
        Line("projected", days[day:], ahead.infected[day:], "unstable"),
    ]
    lines += (
        [Line("limit", [begun, days[-1]], [limit] * 2, "limit")]
        if limit and isinstance(ahead.peak_infected, float)
        else []
    )
    broken = [f"{each.statement}? No. {each.detail}" for each in summary.assumptions if not each.met]
    words = (
        f"If the model is right and these reviews go on, prevalence peaks at {peak} from now on. This is a "
        "projection, and no guarantee."
    )
    parts = [
        Part("The rewards", [pay, Table(("Strategy", "Share today", "Reward"), rows)]),
        Part(
            "The outlook",
            [words, share_chart(spec, "prevalence", "Prevalence", "Infected", lines)],
        ),
        Part("Which of the guarantee's assumptions are broken", broken),
        Part("All the assumptions", [lyapunov.assumptions_table(summary.assumptions)], detail=True),
    ]
    return Document(f"Advice: {spec.title or spec.model}", facts, parts, sources(spec))
