"""One week's advice for a place. Each week's result is kept in a folder named by its date, and those are the log."""

import datetime
import logging
from pathlib import Path
from typing import cast

from epigames.api import store
from epigames.api.advising import Advice, for_outbreak
from epigames.api.result import as_scenario, checked, explained
from epigames.api.weekly import payments
from epigames.api.weekly.payments import Payments
from epigames.api.weekly.starting import PLACE
from epigames.errors import InputError
from epigames.estimation.advice.outlook import Earlier, OutbreakAdvice
from epigames.estimation.filtering.counts import as_of
from epigames.estimation.observations import date_of
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.report.views.advice.brief import offers
from epigames.scenario.scenario import Scenario
from epigames.schema.fields import Date

_log = logging.getLogger("epigames")


def _logged_dates(folder: Path) -> list[datetime.date]:
    dates = []
    for summary in sorted(folder.glob("????-??-??/summary.json")):
        try:
            dates.append(datetime.date.fromisoformat(summary.parent.name))
        except ValueError:  # someone else's folder
            continue
    return dates


def _logged(folder: Path, date: datetime.date) -> OutbreakAdvice:
    return store.read_summary(folder / str(date), OutbreakAdvice)


def _payments(scenario: Scenario) -> Payments:
    return {payment.date: payment.rewards for payment in scenario.data.paid}


def _confirm(folder: Path, scenario: Scenario, date: datetime.date) -> None:
    """What the file says was paid from that date is never replaced."""
    path = folder / payments.FILE
    if not (path.exists() and any(path.samefile(each) for each in scenario._provenance.paths)):
        raise InputError(f'--paid: {PLACE} does not read {payments.FILE}. Put paid = "{payments.FILE}" under [data].')
    advice = _logged(folder, date)
    before = _payments(scenario)
    if not any(advice.rewards.values()):
        _log.warning(f"The advice of {date} was to pay nothing, so there is nothing to record.")
    elif payments.is_paid(before, date):
        _log.warning(f"{path} already has a payment from {date}, and is left as it is.")
    else:
        after = payments.with_period(before, date, advice.period_days, advice.rewards)
        copy = payments.rewrite(folder, before, after)
        kept = f" Your own version is kept as {copy.name}." if copy else ""
        sums = offers(cast(OutbreakSpec, scenario._spec), advice.rewards)
        _log.warning(f"Recorded in {path} as paid: {sums}, as advised on {date}.{kept}")


def _open(folder: Path, today: datetime.date | None) -> tuple[Scenario, datetime.date]:
    """The place's scenario, and the date of its advice."""
    if not (folder / PLACE).is_file():
        raise InputError(f"{folder}: it has no {PLACE}. Make the folder with `epigames start`.")
    scenario = as_scenario(folder / PLACE)
    with explained(scenario):
        if scenario.model != "outbreak" or not cast(OutbreakSpec, scenario._spec).counts:
            raise InputError('a weekly routine needs model = "outbreak", and counts. Add data.admissions.')
        return scenario, date_of(*as_of(cast(OutbreakSpec, scenario._spec), today))


def week(folder: Path, paid: bool, given_day: str | None) -> Advice:
    """With `paid`, the last advice from before these counts is first recorded as paid, or else the only one."""
    scenario, today = _open(folder, checked("today", Date, given_day))
    dates = _logged_dates(folder)
    if dates and dates[-1] > today:
        raise InputError(
            f"{folder}: this would be for {today}, and there is advice of {dates[-1]} already. Put the newest counts "
            f"in the file that {PLACE} names, or give a later --today."
        )
    previous = max((date for date in dates if date < today), default=None)
    if paid:
        if not dates:
            raise InputError("--paid: there is no advice to confirm yet. Run this without it first.")
        _confirm(folder, scenario, previous or today)
        scenario, _ = _open(folder, today)
    store.check_folder(folder / str(today), "advise", scenario._provenance)
    with explained(scenario):
        advice = for_outbreak(scenario, today, progress=True)
    # A routine tunes afresh each week, so there is no caution to copy.
    warnings = [each for each in advice.warnings if getattr(each, "name", "") != "tuned_now"]
    earlier = None
    if previous:
        then = _logged(folder, previous)
        recorded = _payments(scenario)
        chance = then.without_rewards.chance
        earlier = Earlier(date=previous, chance=chance, rewards=then.rewards, paid=payments.on(recorded, previous))
        if any(then.rewards.values()) and not payments.is_paid(recorded, previous):
            warnings.append(Reason("not_confirmed", date=previous))
        if (today - previous).days >= 2 * then.period_days:
            warnings.append(Reason("weeks_skipped", date=previous))
    return Advice(scenario, advice.model_copy(update={"warnings": tuple(warnings), "earlier": earlier}))
