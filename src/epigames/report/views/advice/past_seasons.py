"""How the planner would have done in the user's own past seasons."""

import numpy as np

from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import BLUE, GREEN, GREY, Chart, Document, Fact, Line, Part, Role, Table
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.limits import level, limited_chart
from epigames.report.views.quantities.money import marked, money, to_replace
from epigames.studies.planner.past_seasons import NOTHING, PLANNER, TRIGGER, Season, SeasonsSummary, Tally

NAMES = {PLANNER: "The planner", TRIGGER: "An on-off trigger", NOTHING: "Doing nothing"}
ASSUMPTIONS = (
    "The counts are real, and what the rewards would have done is not: it follows from the scenario's strategies, "
    "costs and behaviour, at the middle of their ranges. Each season's transmission is worked out from its smoothed "
    "counts, and beds from the scenario's stay. At most a quarter of the susceptible are taken to have caught it.",
    "The planner and the trigger were both tuned as each season began, on the counts up to then. Each week they saw "
    "the counts of the time, scaled by what their rewards had changed. Unless the file has past vintages, those counts "
    "are as later revised, which flatters both.",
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
        peak = level(spec.limit_keys[0], course.peak, unit=False)
        if not course.held:
            peak += " (over)"
        row.append(f"{peak}, {money(spec, course.spend)}")
    return row


def describe(spec: OutbreakSpec, summary: SeasonsSummary) -> Document:
    count = len(summary.seasons)
    planner = summary.policies[PLANNER]
    calm = summary.policies[NOTHING].held
    facts = [
        Fact("The limit would have held in", f"{planner.held} of {count}", f"seasons; with nothing paid, in {calm}"),
        Fact("Cost of a season", money(spec, planner.mean_spend), marked(spec, "per person, on average")),
    ]
    if calm:
        facts.append(Fact("False alarms", f"{planner.false_alarms} of {calm}", "seasons that needed nothing"))
    overall = [
        (NAMES[name], f"{tally.held} of {count}", money(spec, tally.mean_spend), _alarms(spec, tally, calm))
        for name, tally in summary.policies.items()
    ]
    by_season = [_season_row(spec, season) for season in summary.seasons]
    charts = [_chart(spec, season, place) for place, season in enumerate(summary.seasons, 1)]
    parts = [
        Part("Side by side", [Table(("Policy", "Limit held", "Cost per person", "False alarms"), overall)]),
        Part("Each season", [Table(("Peak, and cost per person", *NAMES.values()), by_season), *charts]),
        Part("What this assumes", ASSUMPTIONS),
    ]
    title = f"Back-test of the advice: {spec.title or spec.model}"
    return Document(title, facts, parts, sources(spec), caveat=to_replace(spec))
