"""How the planner would have done in the user's own past seasons."""

import numpy as np

from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Chart, Document, Fact, Line, Part, Table
from epigames.report.views.models.lyapunov import money
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.limits import level, limited_chart
from epigames.report.views.quantities.money import marked, to_replace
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


def _alarms(spec: OutbreakSpec, tally: Tally, calm: int) -> str:
    if tally.false_alarm_spend is None:
        return "–"
    return f"{tally.false_alarms} of {calm}" + f", at {money(spec, tally.false_alarm_spend)}" * bool(tally.false_alarms)


def _chart(spec: OutbreakSpec, season: Season, place: int) -> Chart:
    lines = [
        Line(NAMES[name].lower(), 7 * np.arange(len(each.weekly)), each.weekly, role, tone)  # type: ignore[arg-type]
        for (name, each), role, tone in zip(
            season.policies.items(), ("series", "baseline", "unstable"), (0, 2, 6), strict=True
        )
    ]
    dated = spec.model_copy(update={"start_date": season.begin})
    return limited_chart(dated, spec.limit_keys[0], season.limit, f"season{place}", f"From {season.begin}", lines, "")


def describe(spec: OutbreakSpec, summary: SeasonsSummary) -> Document:
    count, key = len(summary.seasons), spec.limit_keys[0]
    planner, calm = summary.policies[PLANNER], summary.policies[NOTHING].held
    facts = [
        Fact("The limit would have held in", f"{planner.held} of {count}", f"seasons; with nothing paid, in {calm}"),
        Fact("Cost of a season", money(spec, planner.mean_spend), marked(spec, "per person, on average")),
    ]
    if calm:
        facts.append(Fact("False alarms", f"{planner.false_alarms} of {calm}", "seasons that needed nothing"))
    overall = [
        (NAMES[name], f"{each.held} of {count}", money(spec, each.mean_spend), _alarms(spec, each, calm))
        for name, each in summary.policies.items()
    ]
    by_season = [
        (
            f"{season.begin} to {season.end}",
            *(
                f"{level(key, each.peak, False)}{'' if each.held else ' (over)'}, {money(spec, each.spend)}"
                for each in season.policies.values()
            ),
        )
        for season in summary.seasons
    ]
    charts = [_chart(spec, season, place) for place, season in enumerate(summary.seasons, 1)]
    parts = [
        Part("Side by side", [Table(("Policy", "Limit held", "Cost per person", "False alarms"), overall)]),
        Part("Each season", [Table(("Peak, and cost per person", *NAMES.values()), by_season), *charts]),
        Part("What this assumes", ASSUMPTIONS),
    ]
    return Document(
        f"Back-test of the advice: {spec.title or spec.model}", facts, parts, sources(spec), caveat=to_replace(spec)
    )
