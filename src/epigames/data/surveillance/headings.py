"""What a heading says about its column."""

import re

from epigames.data.calendar.languages import plain

WEEK = (
    "weeks?|wk|woy|woche|kw|semaine|semana|settimana|setmana|sem|se|ew|vecka|uge|uke|viikko|tydzien|tyden|het|hafta"
    "|saptamana|minggu|недел[яи]|тиждень|εβδομαδα|[周週주]"
)
_PARTS = {
    "year": "year|yr|jahr|annee|an|ano|anno|any|jaar|ar|vuosi|rok|ev|yil|tahun|год|рік|ετοσ|年|년",
    "month": "month|monat|mois|mes|mese|maand|manad|maned|kuukausi|miesiac|mesic|honap|ay|bulan|месяц|μηνασ|月|월",
    "day": "day|tag|jour|dia|giorno|dag|paiva|dzien|den|nap|gun|hari|день|ημερα|日|일",
    "week": WEEK,
}
_QUALIFIERS = re.compile(
    r"\b(iso|epi|mmwr|cdc|kalender|melde)|(num|number|nummer|no|nr|of ?year|of ?month)\b"
    r"|\b(demiolog\w+|calendar|report|reporting|surveillance|numero|n|de|del|of|the|not)\b"
)
_DATE = re.compile(r"\b(date|datum|fecha|data|day|tag|time|zeit|period|дата|日付|日期)\b|datum\b")
_FIRST = re.compile(r"begin|start|commenc|\bweek of$|\bw c\b|\bini(ci|zi|se|\b)|debut|anfang|\b(from|desde)\b")
_LAST = re.compile(r"\b(week|wk|wochen)?end(e|s|ed|ing|date)?\b|\bw e\b|\b(fin|fim|final|fine|bis|until|hasta|last)\b")
_RATE = re.compile(r"\b(rates?|per ?\d+k?|100 ?(k|000)|inzidenz|taux|tasa|taxa|tasso)\b")
_RUNNING = re.compile(r"\b(cum|cumul|kumul|a[ck]+umul)|\b(running|to date|so far)\b|^total$")


def _words(heading: str) -> str:
    """Both weekStart and WEEK_START give: week start."""
    return re.sub(r"[\W_]+", " ", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))).strip()


def date_part(heading: str) -> str | None:
    """One of "year", "month", "day" and "week", if the heading is that and no more."""
    core = _QUALIFIERS.sub("", _QUALIFIERS.sub("", _words(heading))).strip()
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, core)), None)


def names_weeks(heading: str) -> bool:
    return bool(re.search(rf"week|woche|\b(epi|iso|mmwr|year|yr|y)?({WEEK})\b|[周週]", _words(heading)))


def names_months(heading: str) -> bool:
    return bool(re.search(rf"month|monat|\b({_PARTS['month']})\b|月", _words(heading))) and not names_weeks(heading)


def names_dates(heading: str) -> bool:
    return bool(_DATE.search(_words(heading))) or names_weeks(heading)


def week_system(heading: str) -> str | None:
    """One of "mmwr", "iso", and "epi" for an epidemiological week, which is often the MMWR week."""
    clues = {
        "mmwr": r"mmwr|\bcdc",
        "iso": r"\biso(\b|w|y)|\bkw\b|(kalender|melde)woche",
        "epi": r"\bepi(\b|w|y|d)|\b(se|ew)\b",
    }
    return next((system for system, clue in clues.items() if re.search(clue, _words(heading))), None)


def names_first_days(heading: str) -> bool:
    return bool(_FIRST.search(_words(heading)))


def names_last_days(heading: str) -> bool:
    return bool(_LAST.search(_words(heading)))


def names_rates(heading: str) -> bool:
    return bool(_RATE.search(_words(heading)))


def names_percentages(heading: str) -> bool:
    return "%" in heading or bool(re.search(r"\b(per ?cent|pct|prozent|pourcent|porcent)", _words(heading)))


def names_running_totals(heading: str) -> bool:
    return bool(_RUNNING.search(_words(heading)))


def names_vintages(heading: str) -> bool:
    """The date on which the whole series was published."""
    return bool(re.search(r"\b(as ?of|issue|version|vintage|snapshot|release|datenstand|stand)\b", _words(heading)))


def names_as_of(heading: str) -> bool:
    return bool(re.fullmatch(r"as ?of( date)?", _words(heading)))


def names_reports(heading: str) -> bool:
    """The date on which a count came in."""
    return bool(re.search(r"\b(report|notif|receiv|publi|melde|entered)", _words(heading)))


def names_delays(heading: str) -> bool:
    return bool(re.fullmatch(r"(report(ing)? )?(delay|lag)( in)?( days?| weeks?)?", _words(heading)))


def delay_in(heading: str) -> int | None:
    """The delay that heads a column of a reporting triangle, as in d0, delay_1 or value_2d."""
    found = re.fullmatch(r"(?:d|delay|lag) ?(\d+)(?: ?[dw])?|value (\d+)[dw]", _words(heading))
    return int(found[1] or found[2]) if found else None


def names_reporters(heading: str) -> bool:
    """How many hospitals or sites reported, or what share of them."""
    words = _words(heading)
    if re.search(r"hosprep$", words):  # as CDC's NHSN abbreviates it
        return True
    if re.search(r"\bcoverage$", words):
        return not re.search(r"vacc|immun", words)
    sites = re.search(r"\b(hosp(ital)?s?|facilit(y|ies)|sites?|providers?|labs?|practices?|units|n|num(ber)?)\b", words)
    return bool(sites and re.search(r"\b(reporting|reporters)\b", words)) or bool(
        re.fullmatch(r"(n|num|number|no)?( of)? ?(reporters|reporting|hospitals|facilities|sites|providers)", words)
    )


def kinship(heading: str, other: str) -> tuple[bool, int, bool]:
    """Larger, the more the `other` heading seems to be about the same series."""
    shared = set(_words(heading).split()) & set(_words(other).split())
    return other.startswith(heading), len(shared), not (names_percentages(other) or "perc" in other)


def names_identities(heading: str) -> bool:
    return bool(re.search(r"\b(id|mrn|uid|uuid)\b|^(case|patient|record)( (no|nr|number))?$", _words(heading)))


def names_traits(heading: str) -> bool:
    """Something that each patient has, and that is no count."""
    traits = r"(patient )?(age|alter|edad|idade)( (in )?(years|months|yrs))?( at \w+)?|sex|gender|ward|los"
    others = r"zip( ?code)?|post(al)? ?code|length of stay( days)?|stay days|birth year|year of birth|icu|died"
    return names_identities(heading) or bool(re.fullmatch(f"{traits}|{others}", _words(heading)))


def names_counts(heading: str) -> bool:
    return bool(re.search(r"\b(n|counts?|number|values?|total|cases|admissions|deaths|beds)\b", _words(heading)))


def names_census(heading: str) -> bool:
    """People who are in hospital, as against those who enter it."""
    words = _words(heading)
    if names_admissions(heading):
        return False
    level = r"census|occup\w+|beds?|inpatients|current(ly)?|in (hospital|icu)|(hosp|icu) patients"
    return bool(re.search(rf"\b({level}|patients hospitali[sz]ed|hospitali[sz]ed patients|beleg\w+)\b", words))


def names_admissions(heading: str) -> bool:
    return bool(re.search(r"\b(new|admissions?|incident)\b", _words(heading)))


def names_averages(heading: str) -> bool:
    return bool(re.search(r"(\b|\d)(avg|av|ave|average|mean|ma|smoothed|mittel\w*|moyenne|media)\b", _words(heading)))


def summed_days(heading: str) -> int | None:
    """Over how many days a rolling sum or average goes."""
    words = _words(heading)
    if re.search(r"\bchange\b", words) or names_shares(heading):
        return None
    if found := re.search(r"(?<!\d)(7|14) ?(d|t|days?|tage|jours|dias)\b", words):
        return None if re.search(r"\b(within|after|lag|delay)\b", words) else int(found[1])
    return 7 if re.search(r"\b((seven|sieben) ?(days?|tage)|(rolling|moving) (sum|total|week))", words) else None


def names_shares(heading: str) -> bool:
    return names_percentages(heading) or bool(re.search(r"\b(prop|proportion|share|fraction)\b", _words(heading)))


def names_visits(heading: str) -> bool:
    """Visits or tests, of which a share says nothing of how many people there are."""
    return bool(re.search(r"\b(visits?|ed|er|consult\w*|positiv\w*|tests?|w?ili|outpatient)\b", _words(heading)))
