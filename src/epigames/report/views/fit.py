"""A fit in plain words and charts.

To test a fit, its last periods are "held out": it is fitted without them, and forecasts them. The first of a summary's
`forecasts` is the model's, and the rest are simple baselines to compare it with.
"""

import numpy as np
from numpy.typing import ArrayLike

from epigames.arrays import Array
from epigames.estimation.fit.summary import Curve, FitSummary, Forecast
from epigames.report.document import GREY, Block, Chart, Document, Fact, Line, Part, Role, Table
from epigames.report.views import sources
from epigames.schema.spec import Spec
from epigames.wording import listing, number, percent

SHOWN_PER_HELD_OUT = 3  # the chart of the forecasts shows this many periods of data for each one that was held out


def _per_day(counts: ArrayLike, curve: Curve, periods: slice = slice(None)) -> Array:
    """The counts of these periods of a curve, each divided by its period's length in days."""
    return np.asarray(np.divide(counts, curve.length[periods]))


def _relative_error(forecast: Forecast) -> str:
    return "" if forecast.relative_error is None else percent(forecast.relative_error)


def _curve_charts(spec: Spec, summary: FitSummary) -> list[Chart]:
    """Each series of data beside its fit. The first is the counts, which are shown per day."""
    cases, *others = summary.curves
    lines = [
        Line("reported", cases.day, _per_day(cases.observed, cases), "dots", GREY),
        Line("fitted", cases.day, _per_day(cases.fitted, cases)),
    ]
    charts = [Chart("cases", cases.name.capitalize(), "Per day", lines, start_date=spec.start_date)]
    for place, curve in enumerate(others, 1):
        lines = [Line("observed", curve.day, curve.observed, "dots", GREY), Line("fitted", curve.day, curve.fitted)]
        is_count = curve.name in spec.counts  # such as deaths; any other series is a survey of behaviour
        title = curve.name.capitalize() if is_count else "Behaviour"
        charts.append(Chart(f"behaviour{place}", title, curve.name, lines, start_date=spec.start_date))
    return charts


def _estimates(summary: FitSummary) -> Table:
    rows = []
    for key, estimate in summary.estimates.items():
        values = (estimate.value, *estimate.interval)
        rows.append((key, *(number(value, digits=4) for value in values)))
    return Table(("Key", "Estimate", "90% interval from", "to"), rows)


def describe(spec: Spec, summary: FitSummary) -> Document:
    cases = summary.curves[0]
    facts = [
        Fact("Periods fitted", f"{len(cases.day):,}", f"for {len(summary.estimates)} free keys"),
        Fact("Best fit reached from", f"{summary.starts_at_best} of {summary.starts}", "starting guesses"),
    ]
    words = (
        "These are fitted to all the data. The intervals hold if the model is right, and allow only for noise in the "
        "data."
    )
    parts = [Part("The fit", [_estimates(summary), words, *_curve_charts(spec, summary)])]
    if summary.forecasts:
        ours = summary.forecasts[0]
        error = _relative_error(ours) or number(ours.error)
        facts.append(Fact("Forecast error", error, "on the last periods, when left out of the fit"))
        parts.append(Part("Does it forecast?", _holdout(spec, summary)))
    return Document(f"Fit: {spec.title or spec.model}", facts, parts, sources(spec))


def _holdout_chart(spec: Spec, summary: FitSummary) -> Chart:
    cases = summary.curves[0]
    held_out = slice(-summary.held_out, None)
    shown = slice(-SHOWN_PER_HELD_OUT * summary.held_out, None)
    lines = [Line("reported", cases.day[shown], _per_day(cases.observed, cases)[shown], "dots", GREY)]
    for place, forecast in enumerate(summary.forecasts):
        is_the_models = place == 0
        role: Role = "series" if is_the_models else "baseline"
        per_day = _per_day(forecast.cases, cases, held_out)
        lines.append(Line(forecast.name, cases.day[held_out], per_day, role, tone=place))
    label = f"{cases.name.capitalize()} per day"
    return Chart("forecast", "The periods held out", label, lines, start_date=spec.start_date)


def _holdout(spec: Spec, summary: FitSummary) -> list[Block]:
    """The model's forecast of the periods that were held out, beside the baselines'."""
    ours, *baselines = summary.forecasts
    better = [f"“{baseline.name}”" for baseline in baselines if baseline.error < ours.error]
    words = f"Each forecast was made without the last {summary.held_out} periods, and is scored on them. "
    if better:
        words += f"The model does worse than {listing(better)}."
    else:
        beaten = "the baseline" if len(baselines) == 1 else "both baselines"
        words += f"The model does at least as well as {beaten}."
    header = ("Forecast", f"Mean error, in {summary.curves[0].name}", "As a share of the mean count")
    rows = [(forecast.name, number(forecast.error), _relative_error(forecast)) for forecast in summary.forecasts]
    return [words, Table(header, rows), _holdout_chart(spec, summary)]
