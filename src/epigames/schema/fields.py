"""Kinds of value, and the base of every table in a scenario."""

import datetime
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Annotated, Any, Self, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Tag,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from epigames.wording import suggest

LARGEST = 1e15  # beyond any rate or cost, and small enough that products of a few such numbers stay finite
LONGEST_WAIT = 3_660  # days: ten years, for a delay or for the time between two reviews
REQUIRED = "it is required. Add it; `epigames examples` lists complete scenarios to start from."
LONGEST_TEXT = 300  # characters
SUM_TOLERANCE = 1e-5  # by which shares may miss a sum of 1
# Some keys take either a plain value or a table (see `or_table`). Pydantic puts the tag of the form that was written
# into the location of an error, among the real keys. The brackets tell it apart from them.
VALUE = "<value>"
TABLE = "<table>"
# What text may not hold: Unicode's categories of control characters and of surrogates, and two non-characters.
_FORBIDDEN_CATEGORIES = ("Cc", "Cs")
_NON_CHARACTERS = "\ufffe\uffff"
# How much of a value a message shows.
_SHOWN_LETTERS = 70
_READ_LETTERS = 200  # of a text, before it is escaped
_READ_ITEMS = 20  # of a list


class BadValue(ValueError):
    """The error that a validator raises. `remedy` says what is wrong and what to do.

    `key` says where the fault is, within the thing that is validated. It is "" if the fault is in that thing itself.
    """

    def __init__(self, key: str, remedy: str) -> None:
        super().__init__(remedy)
        self.key = key


class UnknownKey(BadValue):
    """The fault of a key that its table does not have."""

    def __init__(self, key: str, known: Sequence[str]) -> None:
        super().__init__(key, f"unknown key. {suggest(key, known)}")


def _finite(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise BadValue("", "must be a number. Write it without quotes or units and with a decimal point, like 0.25.")
    if not abs(value) <= LARGEST:  # unlike `>`, this refuses NaN too
        raise BadValue("", f"must be a finite number, no larger than {LARGEST:g}. Write an ordinary number, like 0.25.")
    return float(value)


def _non_negative(value: Any) -> float:
    if _finite(value) < 0:
        raise BadValue("", "cannot be negative. Use 0 or more.")
    return float(value)


def _positive(value: Any) -> float:
    if _finite(value) <= 0:
        raise BadValue("", "must be above 0. Use a positive number.")
    return float(value)


def _within_longest_wait(days: float) -> float:
    if days > LONGEST_WAIT:
        raise BadValue("", f"past the limit of {LONGEST_WAIT:,} days. Give a number of days, such as 7.")
    return days


def _share(value: Any) -> float:
    """A share from 0 to 1, written as a number or as a percentage such as "2.6%"."""
    if isinstance(value, str):
        written = re.fullmatch(r"\s*(-?(?:\d+\.?\d*|\.\d+))\s*%\s*", value)
        if not written:
            raise BadValue("", 'must be a share. Write a number like 0.026 or a percentage like "2.6%".')
        value = float(f"{written[1]}e-2")  # dividing by 100 would round twice, and could miss the last digit
    elif 1 < _finite(value) <= 100:
        raise BadValue("", f'must be a share between 0 and 1. For {value:g} percent, write "{value:g}%".')
    if not 0 <= value <= 1:
        raise BadValue("", "must be a share. Use a value between 0 and 1.")
    return float(value)


def _whole(value: Any) -> int:
    if not _positive(value).is_integer():
        raise BadValue("", "must be a whole number. Round it.")
    return int(value)


def _seed(value: Any) -> int:
    """A whole number from 0."""
    if _non_negative(value) == 0:
        return 0  # which `_whole` would refuse
    return _whole(value)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise BadValue("", "must be text. Put it in quotes.")
    if any(unicodedata.category(letter) in _FORBIDDEN_CATEGORIES or letter in _NON_CHARACTERS for letter in value):
        raise BadValue("", "holds a line break, tab or other control character. Remove it.")
    if len(value) > LONGEST_TEXT:
        raise BadValue("", f"is longer than the limit of {LONGEST_TEXT} characters. Shorten it.")
    return unicodedata.normalize("NFC", value).strip()


def _name(value: Any) -> str:
    if not (name := _text(value)):
        raise BadValue("", "cannot be empty. Give it a name.")
    return name


def _date(value: Any) -> datetime.date:
    try:
        moment = datetime.datetime.fromisoformat(str(value))
    except ValueError:
        raise BadValue("", "must be a date. Write year-month-day, like 2026-03-01.") from None
    if moment.time() != datetime.time():
        raise BadValue("", "must be a date without a time of day. Write it like 2026-03-01.")
    return moment.date()


def _sums_to_one(shares: tuple[float, ...]) -> tuple[float, ...]:
    total = math.fsum(shares)
    if abs(total - 1) > SUM_TOLERANCE:
        raise BadValue("", f"the shares sum to {total:.6g}. Make them sum to 1.")
    return shares


def _or_auto(check: Any) -> BeforeValidator:
    """A validator that takes "auto", or a number that passes `check`."""

    def validate(value: Any) -> Any:
        if isinstance(value, str) and value != "auto":
            raise BadValue("", 'must be a number or "auto". Write a number without quotes, or "auto".')
        return value if value == "auto" else check(value)

    return BeforeValidator(validate)


Number: TypeAlias = Annotated[float, BeforeValidator(_finite)]
NonNegative: TypeAlias = Annotated[float, BeforeValidator(_non_negative)]
Positive: TypeAlias = Annotated[float, BeforeValidator(_positive)]
Delay: TypeAlias = Annotated[NonNegative, AfterValidator(_within_longest_wait)]  # in days
Period: TypeAlias = Annotated[Positive, AfterValidator(_within_longest_wait)]  # in days
NumberOrAuto: TypeAlias = Annotated[float | str, _or_auto(_finite)]
PositiveOrAuto: TypeAlias = Annotated[float | str, _or_auto(_positive)]
NonNegativeOrAuto: TypeAlias = Annotated[float | str, _or_auto(_non_negative)]
Count: TypeAlias = Annotated[int, BeforeValidator(_whole)]
Seed: TypeAlias = Annotated[int, BeforeValidator(_seed)]
Share: TypeAlias = Annotated[float, BeforeValidator(_share)]
Mix: TypeAlias = Annotated[tuple[Share, ...], AfterValidator(_sums_to_one)]
Label: TypeAlias = Annotated[str, BeforeValidator(_text)]
Name: TypeAlias = Annotated[str, BeforeValidator(_name)]
Date: TypeAlias = Annotated[datetime.date, BeforeValidator(_date)]


def given(value: Any, otherwise: float = 0.0) -> Any:
    """The value, or `otherwise` for None.

    When many runs are solved at once, a key may hold an array with a value for each. `value or 0.0` would fail on it.
    """
    return otherwise if value is None else value


def checked_as(kind: Any, value: Any) -> Any:
    """Check a value as this kind. A key with several forms uses it to report only the written form's fault."""
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as error:
        fault = error.errors()[0]
        # Our validators leave their own error in the context. The one check that is left to Pydantic is for a list.
        cause = fault.get("ctx", {}).get("error") or "must be a list. Write the values in [brackets]."
        raise BadValue(".".join(map(str, fault["loc"])), str(cause)) from None


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def one_or_many(kind: Any) -> BeforeValidator:
    """A validator that takes one value of this kind, or a list of them."""

    def validate(value: Any) -> Any:
        is_many = isinstance(value, list | tuple)
        return checked_as(tuple[kind, ...] if is_many else kind, value)

    return BeforeValidator(validate)


def or_table(kind: Any, table: type[BaseModel]) -> Any:
    """A value of this kind, or a table. Only the form that was written is checked, so only its fault is reported."""
    form = Discriminator(lambda value: TABLE if isinstance(value, Mapping | BaseModel) else VALUE)
    return Annotated[Annotated[kind, Tag(VALUE)] | Annotated[table, Tag(TABLE)], form]


def at_most(limit: int, what: str) -> BeforeValidator:
    """Refuse a list or a table past its limit, before any of its entries is looked at."""

    def validate(value: Any) -> Any:
        if isinstance(value, list | tuple | dict) and not 1 <= len(value) <= limit:
            raise BadValue("", f"there are {len(value):,} {what}, and the limit is {limit:,}. Give 1 to {limit:,}.")
        return value

    return BeforeValidator(validate)


def _unique_names(entries: tuple[Any, ...]) -> tuple[Any, ...]:
    names = [entry.name for entry in entries]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise BadValue(f"{index}.name", "an earlier entry has the same name. Give each a name of its own.")
    return entries


def _plain_names(table: dict[str, Any]) -> dict[str, Any]:
    for name in table:
        if "." in name or "[" in name:
            raise BadValue("", f'the name "{name}" has a dot or a bracket, which would split its keys. Use _ instead.')
    return table


UNIQUE_NAMES = AfterValidator(_unique_names)
PLAIN_NAMES = AfterValidator(_plain_names)


class Section(BaseModel):
    """A table of a scenario: immutable, and with no keys but its own."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def known_keys(cls) -> list[str]:
        """Every key that may be written in the table, with its other spellings."""
        return list(cls.model_fields)

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        """Rewrite other spellings of a key as the key itself."""
        return table

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy the table without its cached properties, so that the copy works them out afresh."""
        copied = super().model_copy(update=update, deep=deep)
        for name in vars(copied).keys() - type(self).model_fields.keys():
            del vars(copied)[name]
        return copied

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Unpickle the table. One from an earlier release gets the defaults of the keys that came later."""
        defaults = {key: field.default for key, field in type(self).model_fields.items() if not field.is_required()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        known = cls.known_keys()
        for key in table:
            if key not in known:
                raise UnknownKey(str(key), known)
        return cls.normalise(dict(table))


class Rates(Section):
    """A table in which each `x_rate` may be given as a mean duration, `x_days`."""

    @classmethod
    def durations(cls) -> dict[str, str]:
        """Each `x_days` with its `x_rate`."""
        return {f"{key.removesuffix('_rate')}_days": key for key in cls.model_fields if key.endswith("_rate")}

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*cls.model_fields, *cls.durations()]

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        for days, rate in cls.durations().items():
            if days in table:
                if rate in table:
                    raise BadValue(days, f"{rate} is given too. Keep one of the two.")
                try:
                    table[rate] = 1 / _positive(table.pop(days))
                except BadValue as error:
                    raise BadValue(days, str(error)) from None
        return table


def _escaped(letter: str) -> str:
    """The letter if it can be printed, and otherwise its escape sequence."""
    return letter if letter.isprintable() else ascii(letter).strip("'")


def _shown(value: Any) -> str:
    """A value as TOML would write it, with any control character escaped."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        escaped = map(_escaped, value[:_READ_LETTERS])
        return f'"{"".join(escaped)}"'
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value[:_READ_ITEMS]))}]"
    if isinstance(value, Mapping):
        return "{...}"
    return str(value)


def show(key: str, value: Any) -> str:
    """A key with its value, as a scenario would have it."""
    if value is None:
        return f"{key} is missing"
    text = _shown(value)
    if len(text) > _SHOWN_LETTERS:
        text = text[: _SHOWN_LETTERS - len("...")] + "..."
    return f"{key} = {text}"
