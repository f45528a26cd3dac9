"""A sweep or a stress test in plain words and charts."""

import numpy as np

from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import (
    Block,
    Chart,
    Document,
    Fact,
    Fan,
    Heat,
    Part,
    Table,
    fan,
    level_line,
    share_chart,
)
from epigames.report.views import sources
from epigames.report.views.quantities.limits import level
from epigames.report.views.quantities.money import to_replace
from epigames.schema.spec import Spec
from epigames.studies.sweeps.spread import Exceedance, SweepSummary, peak_name
from epigames.wording import THEOREMS, listing, number, percent

UNCOVERED = (
    f"{THEOREMS} do not cover these runs. They assume that the rates are right, the population infinite, and the "
    "rewards revised continuously from exact data. What follows is evidence from simulation, and no guarantee."
)
_NAMES = {
    "outcome.peak_infected": "Peak infected",
    "outcome.peak_under_policy": "Peak under the policy",
    "outcome.final_infected": "Infected at the end",
    "outcome.peak_beds": "Peak beds",
    "outcome.total_deaths": "Deaths",
    "outcome.total_spend": "Total spend",
    "promise.limit": "Limit",
    "promise.chance_at_most": "Tested chance, at most",
    "promise.mean_spend": "Expected spend",
    "outcome.mean_spend": "Average spend",
    "outcome.mean_spend_under_policy": "Average spend under the policy",
    "outcome.peak_spend": "Peak spend",
    "outcome.settling_day": "Settling day",
    "outcome.extinction_day": "Day of extinction",
}
_SHARES = ("outcome.peak_infected", "outcome.peak_under_policy", "outcome.final_infected", "promise.chance_at_most")
FEW_RUNS = 100


def _exceedance_fact(over: Exceedance) -> Fact:
    if not over.interval:
        note = "of these runs. They were not drawn at random, so this is no chance"
        return Fact("Over the limit", percent(over.chance), note)
    low, high = map(percent, over.interval)
    return Fact("Chance of exceeding the limit", percent(over.chance), f"95% interval: {low} to {high}")


def _facts(spec: Spec, summary: SweepSummary) -> list[Fact]:
    facts = [Fact("Runs", f"{summary.runs:,}", f"{summary.failed:,} invalid or failed" if summary.failed else "")]
    peak_key = peak_name(summary.spread)
    if peak_key in summary.spread:
        peak = Fan(*map(percent, summary.spread[peak_key].quantiles))
        label = _NAMES[peak_key]
        if hasattr(spec, "groups"):
            label += ", worst group"
        facts.append(Fact(label, peak.median, f"the median; 90% of runs lie from {peak.lowest} to {peak.highest}"))
    if summary.exceedance:
        facts.append(_exceedance_fact(summary.exceedance))
    return facts


def _opening(spec: Spec, summary: SweepSummary) -> list[str]:
    """The paragraphs on what the runs are, and how many exceed the limit."""
    is_stress = summary.command == "stress"
    paragraphs = []
    if is_stress and spec.model in ("sirs", "groups"):
        paragraphs.append(UNCOVERED)
    words = f"The runs differ in {listing(summary.varied)}." if summary.varied else "No key is varied."
    if hasattr(spec, "policy"):
        if is_stress:
            words += " The policy is designed once, for the scenario as written."
        else:
            words += " Each has its own policy."
    paragraphs.append(words)
    if summary.exceedance:
        paragraphs.append(_passing(summary.exceedance, summary))
    return paragraphs


def describe(spec: Spec, summary: SweepSummary) -> Document:
    parts = [Part("The runs", [*_opening(spec, summary), *summary.reasons, *_spread(summary), *_bands(spec, summary)])]
    if summary.varied and peak_name(summary.spread) in summary.spread:
        parts.append(Part("What matters most", _importance(summary)))
    kind = "Stress test" if summary.command == "stress" else "Sweep"
    caveat = to_replace(spec) if isinstance(spec, OutbreakSpec) else ""
    return Document(f"{kind}: {spec.title or spec.model}", _facts(spec, summary), parts, sources(spec), caveat=caveat)


def _in_beds(over: Exceedance) -> bool:
    return over.source == "policy.bed_limit"


def _limit(over: Exceedance) -> str:
    """The limit or the guarantee that the runs are counted against, in words."""
    if isinstance(over.limit, dict):
        return listing((level(key, limit) for key, limit in over.limit.items()), "or")
    if isinstance(over.limit, tuple):
        return "some group"
    return f"{number(over.limit, digits=6)} beds" if _in_beds(over) else percent(over.limit, digits=4)


def _passing(over: Exceedance, summary: SweepSummary) -> str:
    """The paragraph on how many runs exceed the limit."""
    kind = "guarantee" if over.source == "guarantee" else "limit"
    words = f"{over.passed:,} of {summary.runs - summary.failed:,} runs exceed the {kind} of {_limit(over)}"
    if "outcome.peak_under_policy" in summary.spread:
        words += ", once the policy has begun"
    words += ". That holds for the values that were tried."
    if over.interval:
        words += " Its interval allows for the number of runs, and not for values outside your ranges."
    return words


def _spread(summary: SweepSummary) -> list[Block]:
    """A table of each outcome's quantiles, unless every run failed."""
    rows = []
    for key, spread in summary.spread.items():
        in_words = percent if key in _SHARES else number
        rows.append((_NAMES[key], f"{spread.count:,}", *map(in_words, spread.quantiles)))
    return [Table(("Outcome", "Runs with a value", "5%", "25%", "Median", "75%", "95%"), rows)] if rows else []


def _bands(spec: Spec, summary: SweepSummary) -> list[Block]:
    """A fan chart of prevalence over the runs, if their curves were kept."""
    if not summary.bands:
        return []
    lines = fan(summary.band_days, summary.bands, "runs")
    over = summary.exceedance
    grouped = hasattr(spec, "groups")  # a limit is then for each group, and the bands are for everyone
    if over and isinstance(over.limit, float) and not grouped and not _in_beds(over):
        lines.append(level_line("limit", 0, spec.days, over.limit, "limit"))
    title = "Prevalence among everyone" if grouped else "Prevalence"
    caption = f"From {summary.band_runs:,} of the runs, on {len(summary.band_days)} days."
    return [share_chart(spec, "prevalence", title, "Infected", lines, caption)]


def _importance(summary: SweepSummary) -> list[Block]:
    """How much of each outcome's variance each key explains, with the key that most moves the peak first."""
    on_peak = summary.spread[peak_name(summary.spread)].importance
    keys = sorted(summary.varied, key=lambda key: -on_peak[key])
    rows = [(key, *(f"{spread.importance[key]:.0%}" for spread in summary.spread.values())) for key in keys]
    words = (
        "The share of each outcome's variance that a key explains alone. The rest comes from keys acting together, "
        "or chance."
    )
    if summary.runs < FEW_RUNS:
        words += f" From fewer than {FEW_RUNS} random draws, the shares are rough."
    blocks: list[Block] = [words, Table(("Key", *(_NAMES[name] for name in summary.spread)), rows)]
    for entangled in summary.entangled:
        blocks.append(
            f"{listing(entangled)} cannot be told apart in these runs, because they move together or the draws are too "
            "few. Trust the sum of their shares. It is divided by what each adds to the others, which is only a guide."
        )
    if heat_map := summary.heat_map:
        y_key, x_key = heat_map.keys
        y_labels, x_labels = heat_map.labels
        heat = Heat(np.array(heat_map.peak_infected, dtype=float), y_labels, "Mean peak infected")
        title = "The peak, by two keys"
        blocks.append(Chart("heat", title, y_key, [], x_label=x_key, percent=True, categories=x_labels, heat=heat))
    return blocks
