"""What a heading says about a column of a surveillance table. `calendar/headings.py` has those of dates."""

import re
from typing import NamedTuple

from epigames.data.calendar.headings import words_of

_RATE = re.compile(r"\b(rates?|per ?\d+k?|100 ?(k|000)|inzidenz|taux|tasa|taxa|tasso)\b")
_RUNNING = re.compile(r"\b(cum|cumul|kumul|a[ck]+umul)|\b(running|to date|so far)\b|^total$")


def names_rates(heading: str) -> bool:
    return bool(_RATE.search(words_of(heading)))


def names_percentages(heading: str) -> bool:
    return "%" in heading or bool(re.search(r"\b(per ?cent|pct|prozent|pourcent|porcent)", words_of(heading)))


def names_running_totals(heading: str) -> bool:
    return bool(_RUNNING.search(words_of(heading)))


def names_vintages(heading: str) -> bool:
    """Whether the heading names the date on which the whole series was published."""
    return bool(re.search(r"\b(as ?of|issue|version|vintage|snapshot|release|datenstand|stand)\b", words_of(heading)))


def names_as_of(heading: str) -> bool:
    """Whether the heading is "as of", and no more."""
    return bool(re.fullmatch(r"as ?of( date)?", words_of(heading)))


def names_reports(heading: str) -> bool:
    """Whether the heading names the date on which a count came in."""
    return bool(re.search(r"\b(report|notif|receiv|publi|melde|entered)", words_of(heading)))


def names_delays(heading: str) -> bool:
    """Whether the heading names the time from a count's date to its report."""
    return bool(re.fullmatch(r"(report(ing)? )?(delay|lag)( in)?( days?| weeks?)?", words_of(heading)))


def delay_in(heading: str) -> int | None:
    """The delay that heads a column of a reporting triangle, as in d0, delay_1 or value_2d."""
    found = re.fullmatch(r"(?:d|delay|lag) ?(\d+)(?: ?[dw])?|value (\d+)[dw]", words_of(heading))
    return int(found[1] or found[2]) if found else None


def names_reporters(heading: str) -> bool:
    """Whether the heading names how many hospitals or sites reported, or what share of them."""
    words = words_of(heading)
    if re.search(r"hosprep$", words):  # as CDC's NHSN abbreviates it
        return True
    if re.search(r"\bcoverage$", words):
        return not re.search(r"vacc|immun", words)
    sites = re.search(r"\b(hosp(ital)?s?|facilit(y|ies)|sites?|providers?|labs?|practices?|units|n|num(ber)?)\b", words)
    if sites and re.search(r"\b(reporting|reporters)\b", words):
        return True
    just_sites = r"(n|num|number|no)?( of)? ?(reporters|reporting|hospitals|facilities|sites|providers)"
    return bool(re.fullmatch(just_sites, words))


class Kinship(NamedTuple):
    """How much one heading seems to be about the same series as another. The larger sorts last."""

    extends_it: bool
    shared_words: int
    is_count: bool  # and no percentage


def kinship(heading: str, other: str) -> Kinship:
    """How much the `other` heading seems to be about the series that `heading` names."""
    shared = set(words_of(heading).split()) & set(words_of(other).split())
    return Kinship(
        extends_it=other.startswith(heading),
        shared_words=len(shared),
        is_count=not (names_percentages(other) or "perc" in other),
    )


def names_identities(heading: str) -> bool:
    """Whether the heading names an identifier, as of a patient or a record."""
    return bool(re.search(r"\b(id|mrn|uid|uuid)\b|^(case|patient|record)( (no|nr|number))?$", words_of(heading)))


def names_traits(heading: str) -> bool:
    """Whether the heading names something that each patient has, and that is no count."""
    traits = r"(patient )?(age|alter|edad|idade)( (in )?(years|months|yrs))?( at \w+)?|sex|gender|ward|los"
    others = r"zip( ?code)?|post(al)? ?code|length of stay( days)?|stay days|birth year|year of birth|icu|died"
    return names_identities(heading) or bool(re.fullmatch(f"{traits}|{others}", words_of(heading)))


def names_counts(heading: str) -> bool:
    return bool(re.search(r"\b(n|counts?|number|values?|total|cases|admissions|deaths|beds)\b", words_of(heading)))


def names_census(heading: str) -> bool:
    """Whether the heading names people who are in hospital, as against those who enter it."""
    words = words_of(heading)
    if names_admissions(heading):
        return False
    level = r"census|occup\w+|beds?|inpatients|current(ly)?|in (hospital|icu)|(hosp|icu) patients"
    return bool(re.search(rf"\b({level}|patients hospitali[sz]ed|hospitali[sz]ed patients|beleg\w+)\b", words))


def names_admissions(heading: str) -> bool:
    return bool(re.search(r"\b(new|admissions?|incident)\b", words_of(heading)))


def names_averages(heading: str) -> bool:
    return bool(re.search(r"(\b|\d)(avg|av|ave|average|mean|ma|smoothed|mittel\w*|moyenne|media)\b", words_of(heading)))


def summed_days(heading: str) -> int | None:
    """The days of the rolling sum or average that the heading names, or None if it names none."""
    words = words_of(heading)
    if re.search(r"\bchange\b", words) or names_shares(heading):
        return None
    if found := re.search(r"(?<!\d)(7|14) ?(d|t|days?|tage|jours|dias)\b", words):
        return None if re.search(r"\b(within|after|lag|delay)\b", words) else int(found[1])
    return 7 if re.search(r"\b((seven|sieben) ?(days?|tage)|(rolling|moving) (sum|total|week))", words) else None


def names_shares(heading: str) -> bool:
    return names_percentages(heading) or bool(re.search(r"\b(prop|proportion|share|fraction)\b", words_of(heading)))


def names_visits(heading: str) -> bool:
    """Whether the heading names visits or tests, of which a share says nothing of how many people there are."""
    return bool(re.search(r"\b(visits?|ed|er|consult\w*|positiv\w*|tests?|w?ili|outpatient)\b", words_of(heading)))
