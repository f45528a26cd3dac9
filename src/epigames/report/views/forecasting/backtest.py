"""A back-test in plain words: whether to trust the forecast on these counts."""

import numpy as np

from epigames.estimation.forecasting.scores import FAN
from epigames.report.document import RED, Chart, Document, Fact, Line, Part, Table, fan
from epigames.report.views.quantities.counts import weekly
from epigames.studies.backtest import BacktestSummary, Score

SOURCE = "Bracher, Ray, Gneiting and Reich, “Evaluating epidemic forecasts in an interval format” (2021), for the score"
PARTS = {"model": "The epidemic model alone", "trend": "The trend alone", "regression": "The regression alone"}
COLUMNS = ("On counts", "On logs", "Median's error", "50% coverage", "90% coverage")
VINTAGES = {
    True: "Each forecast saw the counts as they were published at the time, and is scored on the latest ones. "
    "The baseline carries the last count on as it was published, so part of any gain comes from completing that.",
    False: "The rows are as your file has them now. If counts are revised after they first appear, forecasts made at "
    "the time would have done worse.",
}
CLEAR = 0.05  # a relative score nearer to 1 than this is a draw
LEAST_COVERAGE, MOST_COVERAGE = 0.85, 0.96  # of 90% intervals that are about right


def _ratio(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"


def _against(value: float | None) -> str:
    """How a score that is relative to the baseline's compares with it."""
    if value is None:
        return "no better than"
    if value > 1 + CLEAR:
        return "WORSE than"
    return "better than" if value < 1 - CLEAR else "about the same as"


def _intervals(score: Score) -> str:
    """The verdict on the width of the intervals."""
    if score.coverage_90 < LEAST_COVERAGE:
        return "too narrow"
    if score.coverage_90 > MOST_COVERAGE:
        return "wider than need be"
    return "about right"


def _row(name: str, score: Score) -> tuple[str, ...]:
    ratios = map(_ratio, (score.relative_wis, score.relative_log_wis, score.relative_error))
    return name, *ratios, f"{score.coverage_50:.0%}", f"{score.coverage_90:.0%}"


def _ahead(weeks: int) -> str:
    return f"{weeks} weeks ahead" if weeks > 1 else f"{weeks} week ahead"


def _score_fact(label: str, relative: float | None, key: str) -> Fact:
    note = f"{_against(relative)} the flat baseline"
    if relative is not None:
        note += ", which scores 1"
    return Fact(label, _ratio(relative), note, key)


def describe(summary: BacktestSummary) -> Document:
    overall = summary.overall
    dates = sorted({each.reference_date for each in summary.forecasts})
    facts = [
        _score_fact("Score on counts", overall.relative_wis, "overall.relative_wis"),
        _score_fact("Score on logs", overall.relative_log_wis, "overall.relative_log_wis"),
        Fact("90% intervals covered", f"{overall.coverage_90:.0%}", f"of the counts: {_intervals(overall)}"),
        Fact("Forecasts", f"{len(dates):,}", f"made from {dates[0]} to {dates[-1]}"),
    ]
    words = (
        "Each forecast used only the rows up to its own date. The score is the weighted interval score, divided by "
        "that of a flat baseline: the last count carried forward, with intervals from past weekly changes. Lower is "
        "better. On counts the peaks weigh most, and on logs all weeks weigh alike. “Median's error” is divided by the "
        "baseline's too. Coverage is how often an interval contained the count."
    )
    rows = [_row(_ahead(weeks), score) for weeks, score in summary.by_horizon.items()]
    rows.append(_row("All", overall))
    rows += [_row(PARTS[part], score) for part, score in summary.by_part.items()]
    parts = [Part("The scores", [words, Table(("Forecast", *COLUMNS), rows), VINTAGES[summary.own_vintages]])]
    if summary.by_location:
        rows = [_row(name, score) for name, score in summary.by_location.items()]
        parts.append(Part("By region", [Table(("Region", *COLUMNS), rows)]))
    else:
        nearest_and_farthest = sorted({min(summary.by_horizon), max(summary.by_horizon)})
        charts = [_chart(summary, horizon) for horizon in nearest_and_farthest]
        parts.append(Part("Forecasts and what followed", charts, detail=True))
    return Document(f"Back-test: {summary.title or summary.model}", facts, parts, [SOURCE])


def _chart(summary: BacktestSummary, horizon: int) -> Chart:
    """The forecasts for so many weeks ahead, each on the date that it was for, and the counts that came."""
    made = [each for each in summary.forecasts if each.horizon == horizon]
    first_date = summary.forecasts[0].reference_date
    days = [(each.reference_date - first_date).days + 7 * horizon for each in made]
    quantiles = np.array([each.quantiles for each in made])[:, FAN].T  # [quantile, forecast]
    observed = [each.observed for each in made]
    ceiling = 2 * max(observed) or np.inf
    lines = fan(days, list(np.minimum(quantiles, ceiling)), "outcomes")
    lines.append(Line("reported", days, observed, "dots", RED))
    caption = "Forecasts are cut off at twice the highest count." if (quantiles > ceiling).any() else ""
    label = weekly(summary.target, summary.per, summary.share_of)
    return Chart(f"horizon{horizon}", _ahead(horizon), label, lines, caption, start_date=first_date)
