"""Which regions need action."""

from epigames.control.predictive import limits
from epigames.estimation.advice.regions import RegionalAdviceSummary
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Document, Fact, Part, Table
from epigames.report.views.advice.brief import exceeded_today, in_full, offers
from epigames.report.views.forecasting.regions import page_names
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.limits import chance_in_words, people
from epigames.report.views.quantities.money import marked, to_replace, total
from epigames.wording import first_few, percent

MOST_NAMED = 5


def _table(spec: OutbreakSpec, summary: RegionalAdviceSummary) -> Table:
    header = ("Region", "Offer", "Beds today", "Limit", "Chance with no action", "With advice", "Cost", "Warnings")
    rows = [
        (
            name,
            offers(spec, advice.rewards),
            people(advice.without_rewards.median_today),
            people(limits.of(advice.policy)[limits.BEDS]),
            chance_in_words(advice.without_rewards.chance),
            chance_in_words(advice.with_rewards.chance),
            total(spec, advice.cost or 0.0),
            str(len(advice.warnings) or ""),
        )
        for name, advice in summary.regions.items()
    ]
    pages = page_names(list(summary.regions))
    return Table(header, rows, text_columns=2, links=[pages[name] for name in summary.regions])


def _count_fact(label: str, names: list[str], among: int, *, is_bad: bool) -> Fact:
    """A figure of how many regions something holds for, with their names."""
    return Fact(label, f"{len(names)} of {among}", first_few(names, MOST_NAMED), failed=is_bad and bool(names))


def describe(spec: OutbreakSpec, summary: RegionalAdviceSummary) -> Document:
    regions = summary.regions
    acting = [name for name, advice in regions.items() if any(advice.rewards.values())]
    over = [name for name, advice in regions.items() if exceeded_today(advice)]
    at_risk = [name for name, advice in regions.items() if advice.with_rewards.chance > advice.policy.risk]
    first = next(iter(regions.values()))
    cost = sum(advice.cost or 0.0 for advice in regions.values())
    facts = [
        _count_fact("Need action", acting, len(regions), is_bad=False),
        _count_fact("Likely over their beds today", over, len(regions), is_bad=True),
        _count_fact("At risk even with the advice", at_risk, len(regions), is_bad=True),
        Fact("Total cost", total(spec, cost), marked(spec, f"for {first.period_days:g} days")),
    ]
    words = (
        f"The chances are of exceeding the beds within {first.outlook_days[-1] - first.outlook_days[0]:g} days, and a "
        f"region is at risk if its chance is above the accepted {percent(first.policy.risk)}. “With advice” assumes "
        f"that each later advice is followed too, while the offers and costs are for the first {first.period_days:g} "
        "days only. In the report, each name leads to that region's own page."
    )
    title = f"Advice by region: {summary.title}, {in_full(summary.today)}"
    parts = [Part("The regions", [words, _table(spec, summary)])]
    return Document(title, facts, parts, sources(spec), caveat=to_replace(spec))
