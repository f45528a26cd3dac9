"""One week's advice for a place. Each week's result is kept in a folder named by its date, and those are the log."""

import datetime
import logging
from pathlib import Path
from typing import cast

from epigames.api import store
from epigames.api.advising import Advice, for_outbreak
from epigames.api.authorship import SUMMARY
from epigames.api.result import as_scenario, checked, explained
from epigames.api.weekly import payments
from epigames.api.weekly.payments import Payments
from epigames.api.weekly.starting import PLACE
from epigames.errors import InputError
from epigames.estimation.advice.summary import Earlier, OutbreakAdvice
from epigames.estimation.filtering.counts import as_of
from epigames.estimation.observations import date_of
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.report.files import recover
from epigames.report.views.advice.brief import offers
from epigames.scenario.scenario import Scenario
from epigames.schema.fields import Date

_log = logging.getLogger("epigames")


def week(folder: Path, paid: bool, given_day: str | None) -> Advice:
    """Work out this week's advice, and save it in the folder of its date.

    With `paid`, the last advice from before these counts is first recorded as paid, or else the only one.
    """
    scenario, today = _open(folder, checked("today", Date, given_day))
    dates = _logged_dates(folder)
    if dates and dates[-1] > today:
        raise InputError(
            f"{folder}: this would be for {today}, and there is advice of {dates[-1]} already. Put the newest counts "
            f"in the file that {PLACE} names, or give a later --today."
        )
    store.check_folder(folder / str(today), "advise", scenario._provenance)
    previous = max((date for date in dates if date < today), default=None)
    if paid:
        if not dates:
            raise InputError("--paid: there is no advice to confirm yet. Run this without it first.")
        _confirm(folder, scenario, previous or today)
        scenario, _ = _open(folder, today)
    with explained(scenario):
        summary = for_outbreak(scenario, today, progress=True)
    # A routine tunes afresh each week, so there is no caution to copy.
    warnings = tuple(each for each in summary.warnings if getattr(each, "name", "") != "tuned_now")
    summary = summary.model_copy(update={"warnings": warnings})
    if previous:
        summary = _with_earlier(summary, previous, _logged(folder, previous), _payments(scenario))
    advice = Advice(scenario, summary)
    advice._save(folder / str(today), is_log=True)
    return advice


def _open(folder: Path, today: datetime.date | None) -> tuple[Scenario, datetime.date]:
    """The place's scenario, and the date of its advice."""
    recover(folder)
    if not (folder / PLACE).is_file():
        raise InputError(f"{folder}: it has no {PLACE}. Make the folder with `epigames start`.")
    scenario = as_scenario(folder / PLACE)
    spec = cast(OutbreakSpec, scenario._spec)
    with explained(scenario):
        if scenario.model != "outbreak" or not spec.counts:
            raise InputError('a weekly routine needs model = "outbreak", and counts. Add data.admissions.')
        return scenario, date_of(*as_of(spec, today))


def _logged_dates(folder: Path) -> list[datetime.date]:
    """The dates that have advice, in order."""
    dates = []
    for path in sorted(folder.glob("????-??-??")):
        try:
            date = datetime.date.fromisoformat(path.name)
        except ValueError:  # someone else's folder
            continue
        recover(path)
        if (path / SUMMARY).exists():
            dates.append(date)
    return dates


def _logged(folder: Path, date: datetime.date) -> OutbreakAdvice:
    return store.read_summary(folder / str(date), OutbreakAdvice)


def _payments(scenario: Scenario) -> Payments:
    return {payment.date: payment.rewards for payment in scenario.data.paid}


def _with_earlier(
    advice: OutbreakAdvice, date: datetime.date, then: OutbreakAdvice, recorded: Payments
) -> OutbreakAdvice:
    """The advice, with what was advised `then`, on that earlier date, and what is recorded as paid."""
    earlier = Earlier(
        date=date, chance=then.without_rewards.chance, rewards=then.rewards, paid=payments.on(recorded, date)
    )
    warnings = list(advice.warnings)
    if any(then.rewards.values()) and not payments.is_paid(recorded, date):
        warnings.append(Reason("not_confirmed", date=date))
    if advice.today and (advice.today - date).days >= 2 * then.period_days:
        warnings.append(Reason("weeks_skipped", date=date))
    return advice.model_copy(update={"warnings": tuple(warnings), "earlier": earlier})


def _confirm(folder: Path, scenario: Scenario, date: datetime.date) -> None:
    """Record the advice of that date as paid. What the file already says was paid from that date is never replaced."""
    path = folder / payments.FILE
    if not (path.exists() and any(path.samefile(each) for each in scenario._provenance.paths)):
        raise InputError(f'--paid: {PLACE} does not read {payments.FILE}. Put paid = "{payments.FILE}" under [data].')
    spec = cast(OutbreakSpec, scenario._spec)
    advice = _logged(folder, date)
    before = _payments(scenario)
    if not any(advice.rewards.values()):
        _log.warning(f"The advice of {date} was to pay nothing, so there is nothing to record.")
        return
    if payments.is_paid(before, date):
        _log.warning(f"{path} already has a payment from {date}, and is left as it is.")
        return
    known = {*spec.labels, *(strategy.name for strategy in spec.strategies)}
    if unknown := [name for name, reward in advice.rewards.items() if reward and name not in known]:
        raise InputError(
            f'--paid: the advice of {date} pays for "{unknown[0]}", and {PLACE} has no such strategy now. Write what '
            f"was paid in {path} yourself, under its new name."
        )
    rewards = {name: reward for name, reward in advice.rewards.items() if name in known}
    after = payments.with_period(before, date, advice.period_days, rewards)
    copy = payments.rewrite(folder, before, after)
    kept = f" Your own version is kept as {copy.name}." if copy else ""
    _log.warning(f"Recorded in {path} as paid: {offers(spec, rewards)}, as advised on {date}.{kept}")
