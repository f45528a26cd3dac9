"""How the planner would have done in the user's own past seasons."""

import numpy as np

from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import BLUE, GREEN, GREY, Chart, Document, Fact, Line, Part, Role, Table
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.limits import all_levels, level, limited_chart
from epigames.report.views.quantities.money import marked, money, to_replace, total
from epigames.studies.planner.past_seasons import NOTHING, PLANNER, TRIGGER, Season, SeasonsSummary, Tally

NAMES = {PLANNER: "The planner", TRIGGER: "An on-off trigger", NOTHING: "Doing nothing"}
ASSUMPTIONS = (
    "The counts are as given, and what the rewards would have done is simulated, from the scenario's strategies, "
    "costs and behaviour, at the middle of their ranges. Each season's transmission is worked out from its smoothed "
    "counts, and beds from the scenario's stay. At most a quarter of the susceptible are taken to have caught it.",
    "The trigger was tuned as each season began, on the counts up to then. So was the planner, unless the scenario "
    "gives its caution. Each week both saw the counts of the time, scaled by what their rewards had changed. Unless "
    "the file has past vintages, those counts are as later revised, which flatters both.",
    "A limit counts as held if, with patients as whole people, it more likely held than not. A false alarm is a season "
    "in which rewards were paid, though the limit would have held without them.",
)
ROLES: dict[str, Role] = {PLANNER: "series", TRIGGER: "baseline", NOTHING: "unstable"}
POLICY_TONES = {PLANNER: BLUE, TRIGGER: GREEN, NOTHING: GREY}


def _alarms(spec: OutbreakSpec, tally: Tally, calm: int) -> str:
    """A policy's false alarms out of the `calm` seasons, which needed nothing, and what they cost."""
    if tally.false_alarm_spend is None:
        return "–"
    words = f"{tally.false_alarms} of {calm}"
    if tally.false_alarms:
        words += f", at {money(spec, tally.false_alarm_spend)}"
    return words


def _chart(spec: OutbreakSpec, season: Season, place: int) -> Chart:
    lines = []
    for name, course in season.policies.items():
        days = 7 * np.arange(len(course.weekly))
        lines.append(Line(NAMES[name].lower(), days, course.weekly, ROLES[name], POLICY_TONES[name]))
    dated = spec.model_copy(update={"start_date": season.begin})
    return limited_chart(dated, spec.limit_keys[0], season.limit, f"season{place}", f"From {season.begin}", lines)


def _season_row(spec: OutbreakSpec, season: Season) -> list[str]:
    row = [f"{season.begin} to {season.end}"]
    for course in season.policies.values():
        peak = level(spec.limit_keys[0], course.peak)
        if not course.held:
            peak += " (over)"
        row.append(f"{peak}, {money(spec, course.spend)}")
    return row


def _limit_words(spec: OutbreakSpec, summary: SeasonsSummary) -> str:
    """The sentence on what the limit was. With a budget in its place, each season was given its own."""
    key = spec.limit_keys[0]
    values = sorted({season.limit for season in summary.seasons})
    if len(values) > 1:
        return f"Each season had its own limit, from {level(key, values[0], unit=False)} to {level(key, values[-1])}."
    if len(spec.limit_keys) > 1:
        given = dict(zip(spec.limit_keys, values[0] / spec.limit_scales, strict=True))
        return f"The limits are {all_levels(given)}. A peak is that of the fullest, on the scale of the first."
    return f"The limit is {level(key, values[0])}."


def _side_by_side(spec: OutbreakSpec, summary: SeasonsSummary) -> Table:
    tallies = summary.policies.values()
    columns = {
        "Policy": [NAMES[name] for name in summary.policies],
        "Limit held": [f"{tally.held} of {len(summary.seasons)}" for tally in tallies],
        "Cost per person": [money(spec, tally.mean_spend) for tally in tallies],
    }
    calm = summary.policies[NOTHING].held
    if calm:  # without a season that needed nothing, there can be no false alarm
        columns["False alarms"] = [_alarms(spec, tally, calm) for tally in tallies]
    return Table.of_columns(columns)


def describe(spec: OutbreakSpec, summary: SeasonsSummary) -> Document:
    count = len(summary.seasons)
    planner = summary.policies[PLANNER]
    calm = summary.policies[NOTHING].held
    held_note = f"seasons; with nothing paid, in {calm or 'none'}"
    cost_note = "per person, on average"
    if spec.head_count:
        cost_note += f", or {total(spec, planner.mean_spend * spec.head_count)} in all"
    facts = [
        Fact("The limit would have held in", f"{planner.held} of {count}", held_note),
        Fact("Cost of a season", money(spec, planner.mean_spend), marked(spec, cost_note)),
    ]
    if calm:
        facts.append(Fact("False alarms", f"{planner.false_alarms} of {calm}", "seasons that needed nothing"))
    by_season = Table(("Season", *NAMES.values()), [_season_row(spec, season) for season in summary.seasons])
    charts = [_chart(spec, season, place) for place, season in enumerate(summary.seasons, 1)]
    parts = [
        Part("Side by side", [_limit_words(spec, summary), _side_by_side(spec, summary)]),
        Part("Each season", ["Each policy's peak, and its cost per person.", by_season, *charts]),
        Part("What this assumes", ASSUMPTIONS),
    ]
    title = f"Back-test of the advice: {spec.title or spec.model}"
    return Document(title, facts, parts, sources(spec), caveat=to_replace(spec))
