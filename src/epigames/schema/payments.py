"""`data.paid`: the rewards that were really paid, inline or from a file."""

import datetime
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, Self

from epigames.data.files.finding import Files
from epigames.data.files.provenance import concerning
from epigames.data.files.text import folded
from epigames.errors import located
from epigames.schema.explain import validate
from epigames.schema.fields import BadValue, Date, Label, Name, NonNegative, Section
from epigames.wording import suggest

MOST_SUGGESTED = 64  # strategies that a message lists


class Payment(Section):
    """The rewards that were paid from a date until the next payment. A strategy that is not named gets nothing."""

    date: Date
    rewards: dict[Name, NonNegative]

    @cached_property
    def _file(self) -> str | None:
        """The file that it was read from. It is no key, and so has no part in saving or comparing."""
        return None

    @classmethod
    def from_file(cls, file: str, date: datetime.date, rewards: dict[str, float]) -> Self:
        payment = validate(cls, {"date": date, "rewards": rewards})
        vars(payment)["_file"] = file
        return payment

    @cached_property
    def by_name(self) -> dict[str, float]:
        """The rewards by their folded names, so that a file's MASKS is the scenario's masks."""
        return {folded(name): reward for name, reward in self.rewards.items()}

    def check(self, index: int, known: Sequence[str]) -> None:
        """Refuse a reward for a strategy that is not `known`. `key` is where this payment stands."""
        strategies = {folded(name) for name in known}
        for name in self.rewards:
            if folded(name) not in strategies:
                remedy = suggest(name, list(dict.fromkeys(known))[-MOST_SUGGESTED:])
                if self._file:
                    raise BadValue(
                        "data",
                        f'{self._file} names "{name}", but there is no such strategy. {remedy} If it was '
                        "renamed, rename it in that file too.",
                    )
                raise BadValue(f"data.paid.{index}.rewards", f'there is no strategy "{name}". {remedy}')

    def reward(self, *names: str) -> float:
        """The reward under the first of these names that has one, or 0."""
        for name in names:
            found = self.rewards.get(name, self.by_name.get(folded(name)))
            if found is not None:
                return found
        return 0.0


class PaymentsFile(Section):
    """A file of payments, and how to read it."""

    file: Name
    date: Name | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None


def read_payments(source: Any, files: Files) -> Any:
    """`data.paid` as a list of payments. It may be given as one payment, as a path, or as a table with `file`."""
    if isinstance(source, dict) and "rewards" in source:
        return [source]
    if not isinstance(source, str | dict):
        return source
    from epigames.data.surveillance.payments import read_rewards

    keys = validate(PaymentsFile, {"file": source} if isinstance(source, str) else source, "data.paid")
    with located("data.paid"), concerning("data.paid"):
        rows = read_rewards(files.find(keys.file), keys.date_order, keys.sheet, keys.decimal, keys.date)
        return [Payment.from_file(keys.file, date, rewards) for date, rewards in rows.items()]
