"""What a forecast hub wants to be told: the team's model, and the target under the hub's own name."""

import datetime
import re

from epigames.errors import InputError
from epigames.schema.regions import NO_LOCATION
from epigames.schema.surveillance import CENSUS
from epigames.simulation.summary import Record

SATURDAY = 5  # as `date.weekday` counts
COUNTED = {"admissions": "hosp", "cases": "case", "deaths": "death"}  # the hubs' word for each kind of count
_MODEL = re.compile(r"[A-Za-z0-9_+]+-[A-Za-z0-9_+]+")
_DISEASES = {"flu": r"\b(flu|influenza)\b", "covid": r"\b(covid|sars-cov-2)", "rsv": r"\brsv\b"}


class Submission(Record):
    """The names under which a forecast is sent to a hub."""

    model_id: str  # TEAM-MODEL
    target: str


def check_request(model_id: str | None, target: str | None, backtest: bool) -> None:
    """Refuse options for a hub that are malformed or do not go together."""
    if model_id is None:
        if target is not None:
            raise InputError("hub_target is given without hub. Add --hub TEAM-MODEL.")
    elif not (isinstance(model_id, str) and _MODEL.fullmatch(model_id)):
        raise InputError(
            f"hub = {model_id}: a hub wants the team and the model with one hyphen between them, each of letters, "
            "digits and underscores. Write it like --hub MyTeam-epigames."
        )
    elif backtest:
        raise InputError("hub: a back-test is no submission. Leave out --hub or --backtest.")


def target_name(title: str, kind: str, is_share: bool) -> str:
    """The name that CDC's hubs give the target. The disease is the one in the scenario's title."""
    named = [disease for disease, pattern in _DISEASES.items() if re.search(pattern, title, re.IGNORECASE)]
    if len(named) != 1 or kind == CENSUS:
        raise InputError(
            f'hub: the target for the {kind} of "{title}" is not known. Give the hub\'s name for it, as in '
            '--hub-target "wk inc flu hosp".'
        )
    return f"wk inc {named[0]} {'prop ed visits' if is_share else COUNTED[kind]}"


def check_submission(last_day: datetime.date, locations: list[str]) -> None:
    """Refuse a forecast that a hub would not take. `last_day` ends the week before the forecast."""
    problems = []
    if locations == [NO_LOCATION]:
        problems.append("It needs its own code for the place. Add it, as in --location 39.")
    past_saturday = datetime.timedelta(days=(last_day.weekday() - SATURDAY) % 7)
    if past_saturday:
        problems.append(
            f"Its weeks end on Saturdays, and these on {last_day:%A}s. For daily counts, add --today "
            f"{last_day - past_saturday}. If weekly counts are dated by their first day, add --set "
            "data.admissions.week_starts=true."
        )
    if problems:
        raise InputError(f"hub: {' '.join(problems)}")
