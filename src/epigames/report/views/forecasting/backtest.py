"""A back-test in plain words: whether to trust the forecast on these counts."""

import numpy as np

from epigames.estimation.forecasting.scores import FAN
from epigames.report.document import Chart, Document, Fact, Line, Part, Table, fan
from epigames.report.views.forecasting.forecast import weekly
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


def _ratio(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"


def _against(value: float | None) -> str:
    if value is None:
        return "no better than"
    if value > 1 + CLEAR:
        return "WORSE than"
    return "better than" if value < 1 - CLEAR else "about the same as"


def _intervals(score: Score) -> str:
    return (
        "too narrow"
        if score.coverage_90 < 0.85
        else "wider than need be"
        if score.coverage_90 > 0.96
        else "about right"
    )


def _row(name: str, score: Score) -> tuple[str, ...]:
    ratios = map(_ratio, (score.relative_wis, score.relative_log_wis, score.relative_error))
    return name, *ratios, f"{score.coverage_50:.0%}", f"{score.coverage_90:.0%}"


def describe(summary: BacktestSummary) -> Document:
    overall, dates = summary.overall, sorted({each.reference_date for each in summary.forecasts})
    facts = [
        Fact(
            f"Score on {scale}",
            _ratio(value),
            f"{_against(value)} the flat baseline" + ", which scores 1" * (value is not None),
            f"overall.{key}",
        )
        for scale, key in (("counts", "relative_wis"), ("logs", "relative_log_wis"))
        for value in [getattr(overall, key)]
    ]
    facts += [
        Fact("90% intervals covered", f"{overall.coverage_90:.0%}", f"of the counts: {_intervals(overall)}"),
        Fact("Forecasts", f"{len(dates):,}", f"made from {dates[0]} to {dates[-1]}"),
    ]
    words = (
        "Each forecast used only the rows up to its own date. The score is the weighted interval score, divided by "
        "that of a flat baseline: the last count carried forward, with intervals from past weekly changes. Lower is "
        "better. On counts the peaks weigh most, and on logs all weeks weigh alike. “Median's error” is divided by the "
        "baseline's too. Coverage is how often an interval contained the count."
    )
    rows = [_row(f"{weeks} week{'s' * (weeks > 1)} ahead", score) for weeks, score in summary.by_horizon.items()]
    rows += [_row("All", overall), *(_row(PARTS[part], score) for part, score in summary.by_part.items())]
    parts = [Part("The scores", [words, Table(("Forecast", *COLUMNS), rows), VINTAGES[summary.own_vintages]])]
    if summary.by_location:
        rows = [_row(name, score) for name, score in summary.by_location.items()]
        parts.append(Part("By region", [Table(("Region", *COLUMNS), rows)]))
    else:
        horizons = dict.fromkeys((min(summary.by_horizon), max(summary.by_horizon)))
        parts.append(Part("Forecasts and what followed", [_chart(summary, each) for each in horizons], detail=True))
    return Document(f"Back-test: {summary.title or summary.model}", facts, parts, [SOURCE])


def _chart(summary: BacktestSummary, horizon: int) -> Chart:
    made, first = [each for each in summary.forecasts if each.horizon == horizon], summary.forecasts[0].reference_date
    days = [(each.reference_date - first).days + 7 * horizon for each in made]
    quantiles, observed = np.array([each.quantiles for each in made])[:, FAN].T, [each.observed for each in made]
    top = 2 * max(observed) or np.inf
    lines = [*fan(days, list(np.minimum(quantiles, top)), "outcomes"), Line("reported", days, observed, "dots", 5)]
    caption = "Forecasts are cut off at twice the highest count." * bool((quantiles > top).any())
    title, label = f"{horizon} week{'s' * (horizon > 1)} ahead", weekly(summary.target, summary.per, summary.share_of)
    return Chart(f"horizon{horizon}", title, label, lines, caption, start_date=first)
