"""The sentences for the reasons of a forecast, in the notation of `reasons.py`."""

SENTENCES = {
    "synthetic": "These counts are synthetic, and describe no real place. Give your own with --set data.{kind}=FILE "
    "and --set population=N. In a scenario file, remove synthetic = true.",
    "low_day": "The last days look incomplete: the count of {date} is far below that of a week before. If reports are "
    "still coming in, this forecast is too low. Set data.incomplete_days to leave those days out.",
    "low_week": "The last week looks incomplete: the one that ends on {date} has {count:number}, where about "
    "{expected:number2} were expected. If reports are still coming in, this forecast is too low. Set "
    "data.incomplete_days = 7 to leave it out.",
    "high_week": "The week that ends on {date} has {count:number}, where about {expected:number2} were expected. If "
    "that is an error or a backlog of reports, this forecast is too high.",
    "parts_apart": "Do not rely on this forecast: for the very next week, the model and the trend are over {factor} "
    "times apart. Check that these are new {kind} among {population:,} people, and the ranges in [uncertain].",
    "few_weeks": "Recent weeks with counts: only {count}. So this rests mostly on the scenario's ranges.",
    "stale": "The last count is {days:g} days older than the forecast, which makes it less certain. Add newer counts.",
    "far_ahead": "The method was scored up to {weeks} weeks ahead only. Use --backtest to score the later weeks.",
    "no_ranges": "There is no [uncertain] and no disease.drift, so the model can hardly learn from the counts, and the "
    "intervals are too narrow. The example flu shows both.",
    "few_forecasts": "Weeks from which a forecast could be scored: only {count}. Chance can move these scores far.",
    "weeks_refused": "No forecast could be made from {count} of the weeks. For the last of them, {why}",
    "short_holdout": "The series is too short to hold out 4 weeks, so it is scored on {weeks:?the last |none}{weeks}.",
    "draws_handed_over": "The fitted scenario has this fit's draws of {keys:listing} in [uncertain]. `forecast` and "
    "`advise` read the same counts again, which narrows them further than the data warrants. Keep some disease.drift.",
}
