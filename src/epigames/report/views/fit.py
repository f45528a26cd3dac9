"""A fit in plain words and charts."""

import numpy as np

from epigames.estimation.fit.fitting import FitSummary, Forecast
from epigames.report.document import Block, Chart, Document, Fact, Line, Part, Table
from epigames.report.views import sources
from epigames.schema.spec import Spec
from epigames.wording import listing, number, percent


def _error(forecast: Forecast) -> str:
    return "" if forecast.relative_error is None else percent(forecast.relative_error)


def describe(spec: Spec, summary: FitSummary) -> Document:
    cases, *surveys = summary.curves
    facts = [
        Fact("Periods fitted", f"{len(cases.day):,}", f"for {len(summary.estimates)} free keys"),
        Fact("Best fit reached from", f"{summary.starts_at_best} of {summary.starts}", "starting guesses"),
    ]
    rows = [(key, *(number(v, 4) for v in (found.value, *found.interval))) for key, found in summary.estimates.items()]
    observed, fitted = (np.divide(values, cases.length) for values in (cases.observed, cases.fitted))
    lines = [Line("reported", cases.day, observed, "dots", 6), Line("fitted", cases.day, fitted)]
    charts = [Chart("cases", cases.name.capitalize(), "Per day", lines, start_date=spec.start_date)]
    for place, curve in enumerate(surveys, 1):
        lines = [Line("observed", curve.day, curve.observed, "dots", 6), Line("fitted", curve.day, curve.fitted)]
        charts.append(
            Chart(
                f"behaviour{place}",
                curve.name.capitalize() if curve.name in spec.counts else "Behaviour",
                curve.name,
                lines,
                start_date=spec.start_date,
            )
        )
    words = (
        "These are fitted to all the data. The intervals hold if the model is right, and allow only for noise in the "
        "data."
    )
    parts = [Part("The fit", [Table(("Key", "Estimate", "90% interval from", "to"), rows), words, *charts])]
    if summary.forecasts:
        facts.append(
            Fact(
                "Forecast error",
                _error(summary.forecasts[0]) or number(summary.forecasts[0].error),
                "on the last periods, when left out of the fit",
            )
        )
        parts.append(Part("Does it forecast?", _holdout(spec, summary)))
    return Document(f"Fit: {spec.title or spec.model}", facts, parts, sources(spec))


def _holdout(spec: Spec, summary: FitSummary) -> list[Block]:
    (ours, *others), cases, count = summary.forecasts, summary.curves[0], summary.held_out
    better = [f"“{other.name}”" for other in others if other.error < ours.error]
    words = f"Each forecast was made without the last {count} periods, and is scored on them. "
    words += (
        f"The model does worse than {listing(better)}."
        if better
        else "The model does at least as well as both baselines."
    )
    table = Table(
        ("Forecast", f"Mean error, in {cases.name}", "As a share of the mean count"),
        [(f.name, number(f.error), _error(f)) for f in summary.forecasts],
    )
    shown = slice(-3 * count, None)
    lines = [Line("reported", cases.day[shown], np.divide(cases.observed, cases.length)[shown], "dots", 6)]
    lines += [
        Line(
            found.name,
            cases.day[-count:],
            np.divide(found.cases, cases.length[-count:]),
            "baseline" if tone else "series",
            tone,
        )
        for tone, found in enumerate(summary.forecasts)
    ]
    return [
        words,
        table,
        Chart(
            "forecast", "The periods held out", f"{cases.name.capitalize()} per day", lines, start_date=spec.start_date
        ),
    ]
