"""A sweep or a stress test in plain words and charts."""

import numpy as np

from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Block, Chart, Document, Fact, Heat, Line, Part, Table, share_chart
from epigames.report.views import sources
from epigames.report.views.quantities.limits import level
from epigames.report.views.quantities.money import to_replace
from epigames.schema.spec import Spec
from epigames.studies.sweeps.spread import HEADLINE, Exceedance, SweepSummary, peak_name
from epigames.wording import THEOREMS, listing, number, percent

UNCOVERED = (
    f"{THEOREMS} do not cover these runs. They assume that the rates are right, the population infinite, and the "
    "rewards revised continuously from exact data. What follows is evidence from simulation, and no guarantee."
)
_TITLES = (
    "Peak infected",
    "Peak under the policy",
    "Infected at the end",
    "Peak beds",
    "Deaths",
    "Total spend",
    "Limit",
    "Tested chance, at most",
    "Expected spend",
    "Average spend",
    "Average spend under the policy",
    "Peak spend",
    "Settling day",
    "Day of extinction",
)
_NAMES = dict(zip(HEADLINE, _TITLES, strict=True))


def describe(spec: Spec, summary: SweepSummary) -> Document:
    stress, peak, over = summary.command == "stress", summary.spread.get(peak_name(summary.spread)), summary.exceedance
    facts = [Fact("Runs", f"{summary.runs:,}", f"{summary.failed:,} invalid or failed" if summary.failed else "")]
    if peak:
        low, _, middle, _, high = map(percent, peak.quantiles)
        label = _NAMES[peak_name(summary.spread)] + ", worst group" * hasattr(spec, "groups")
        facts.append(Fact(label, middle, f"the median; 90% of runs lie from {low} to {high}"))
    if over and not over.interval:
        note = "of these runs. They were not drawn at random, so this is no chance"
        facts.append(Fact("Over the limit", percent(over.chance), note))
    elif over and over.interval:
        interval = "95% interval: {} to {}".format(*map(percent, over.interval))
        facts.append(Fact("Chance of exceeding the limit", percent(over.chance), interval))
    varied = f"The runs differ in {listing(summary.varied)}." if summary.varied else "No key is varied."
    design = " The policy is designed once, for the scenario as written." if stress else " Each has its own policy."
    opening: list[Block] = [
        *[UNCOVERED] * (stress and spec.model in ("sirs", "groups")),
        varied + design * hasattr(spec, "policy"),
    ]
    opening += [_passing(over, summary)] if over else []
    parts = [Part("The runs", [*opening, *summary.reasons, *_spread(summary), *_bands(spec, summary)])]
    if summary.varied and peak:
        parts.append(Part("What matters most", _importance(summary)))
    title = f"{'Stress test' if stress else 'Sweep'}: {spec.title or spec.model}"
    caveat = to_replace(spec) if isinstance(spec, OutbreakSpec) else ""
    return Document(title, facts, parts, sources(spec), caveat=caveat)


def _in_beds(over: Exceedance) -> bool:
    return over.source == "policy.bed_limit"


def _limit(over: Exceedance) -> str:
    if isinstance(over.limit, dict):
        return listing((level(key, limit) for key, limit in over.limit.items()), "or")
    if isinstance(over.limit, tuple):
        return "some group"
    return f"{number(over.limit, 6)} beds" if _in_beds(over) else percent(over.limit, 4)


def _passing(over: Exceedance, summary: SweepSummary) -> str:
    limit = _limit(over) + ", once the policy has begun" * (HEADLINE[1] in summary.spread)
    return (
        f"{over.passed:,} of {summary.runs - summary.failed:,} runs exceed the "
        f"{'guarantee' if over.source == 'guarantee' else 'limit'} of {limit}. "
        "That holds for the values that were tried."
        + " Its interval allows for the number of runs, and not for values outside your ranges."
        * bool(over.interval)
    )


def _spread(summary: SweepSummary) -> list[Block]:
    rows = [
        (
            _NAMES[name],
            f"{found.count:,}",
            *(percent(q) if name in (*HEADLINE[:3], "promise.chance_at_most") else number(q) for q in found.quantiles),
        )
        for name, found in summary.spread.items()
    ]
    return [Table(("Outcome", "Runs with a value", "5%", "25%", "Median", "75%", "95%"), rows)] if rows else []


def _bands(spec: Spec, summary: SweepSummary) -> list[Block]:
    if not summary.bands:
        return []
    day, (lowest, low, middle, high, highest), over = summary.band_days, summary.bands, summary.exceedance
    lines = [
        Line("90% of runs", day, lowest, top=highest, tone=4),
        Line("half of runs", day, low, top=high),
        Line("median", day, middle),
    ]
    grouped = hasattr(spec, "groups")  # a limit is then for each group, and the bands are for everyone
    if over and isinstance(over.limit, float) and not grouped and not _in_beds(over):
        lines.append(Line("limit", [0, spec.days], [over.limit] * 2, "limit"))
    caption = f"From {summary.band_runs:,} of the runs, on {len(day)} days."
    return [share_chart(spec, "prevalence", "Prevalence" + " among everyone" * grouped, "Infected", lines, caption)]


def _importance(summary: SweepSummary) -> list[Block]:
    keys = sorted(summary.varied, key=lambda key: -summary.spread[peak_name(summary.spread)].importance[key])
    rows = [(key, *(f"{found.importance[key]:.0%}" for found in summary.spread.values())) for key in keys]
    blocks: list[Block] = [
        "The share of each outcome's variance that a key explains alone. The rest comes from keys acting together, "
        "or chance." + " From fewer than 100 random draws, the shares are rough." * (summary.runs < 100),
        Table(("Key", *(_NAMES[name] for name in summary.spread)), rows),
    ]
    blocks += [
        f"{listing(keys)} cannot be told apart in these runs, because they move together or the draws are too few. "
        "Trust the sum of their shares. It is divided by what each adds to the others, which is only a guide."
        for keys in summary.entangled
    ]
    if found := summary.heat_map:
        heat = Heat(np.array(found.peak_infected, dtype=float), found.labels[0], "Mean peak infected")
        chart = Chart("heat", "The peak, by two keys", found.keys[0], [], x_label=found.keys[1], percent=True)
        blocks.append(chart.replace(categories=found.labels[1], heat=heat))
    return blocks
