"""What a heading says about a column of dates. The words are in several languages, and `plain`."""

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
# What may stand beside the name of a part without changing its meaning, as in "ISO week number".
_QUALIFIERS = re.compile(
    r"\b(iso|epi|mmwr|cdc|kalender|melde)|(num|number|nummer|no|nr|of ?year|of ?month)\b"
    r"|\b(demiolog\w+|calendar|report|reporting|surveillance|numero|n|de|del|of|the|not)\b"
)
_DATE = re.compile(r"\b(date|datum|fecha|data|day|tag|time|zeit|period|дата|日付|日期)\b|datum\b")
_FIRST = re.compile(r"begin|start|commenc|\bweek of$|\bw c\b|\bini(ci|zi|se|\b)|debut|anfang|\b(from|desde)\b")
_LAST = re.compile(r"\b(week|wk|wochen)?end(e|s|ed|ing|date)?\b|\bw e\b|\b(fin|fim|final|fine|bis|until|hasta|last)\b")


def words_of(heading: str) -> str:
    """The heading as plain words: both weekStart and WEEK_START give "week start"."""
    return re.sub(r"[\W_]+", " ", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))).strip()


def date_part(heading: str) -> str | None:
    """The part of a date that the heading names, if it says no more: "year", "month", "day" or "week"."""
    core = _QUALIFIERS.sub("", _QUALIFIERS.sub("", words_of(heading))).strip()
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, core)), None)


def names_weeks(heading: str) -> bool:
    return bool(re.search(rf"week|woche|\b(epi|iso|mmwr|year|yr|y)?({WEEK})\b|[周週]", words_of(heading)))


def names_months(heading: str) -> bool:
    return bool(re.search(rf"month|monat|\b({_PARTS['month']})\b|月", words_of(heading))) and not names_weeks(heading)


def names_dates(heading: str) -> bool:
    return bool(_DATE.search(words_of(heading))) or names_weeks(heading)


def week_system(heading: str) -> str | None:
    """The weeks that the heading names: "mmwr", "iso", or "epi" for epidemiological ones, often MMWR's."""
    clues = {
        "mmwr": r"mmwr|\bcdc",
        "iso": r"\biso(\b|w|y)|\bkw\b|(kalender|melde)woche",
        "epi": r"\bepi(\b|w|y|d)|\b(se|ew)\b",
    }
    return next((system for system, clue in clues.items() if re.search(clue, words_of(heading))), None)


def names_first_days(heading: str) -> bool:
    """Whether the heading says that its dates begin their periods."""
    return bool(_FIRST.search(words_of(heading)))


def names_last_days(heading: str) -> bool:
    """Whether the heading says that its dates end their periods."""
    return bool(_LAST.search(words_of(heading)))
