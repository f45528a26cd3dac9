"""`data.paid`: the rewards that were really paid, inline or from a file."""

import datetime
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, Self

from epigames.data.files.finding import Files
from epigames.data.files.provenance import concerning
from epigames.errors import located
from epigames.schema.explain import validate
from epigames.schema.fields import BadValue, Date, Label, Name, NonNegative, Section
from epigames.wording import suggest


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Payment(Section):
    """It holds from its date until the next one. A strategy that it does not name gets nothing."""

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
        """With the names folded, so that a file's MASKS is the scenario's masks."""
        return {_folded(name): reward for name, reward in self.rewards.items()}

    def check(self, index: int, known: Sequence[str]) -> None:
        """Refuse a reward for a strategy that is not `known`. `index` is this payment's place in `data.paid`."""
        folded = {_folded(name) for name in known}
        for name in self.rewards:
            if _folded(name) not in folded:
                remedy = suggest(name, list(dict.fromkeys(known))[-64:])
                if self._file:
                    raise BadValue(
                        "data",
                        f'{self._file} names "{name}", but there is no such strategy. {remedy} If it was '
                        "renamed, rename it in that file too.",
                    )
                raise BadValue(f"data.paid.{index}.rewards", f'there is no strategy "{name}". {remedy}')

    def reward(self, *names: str) -> float:
        """Of the first of these names that it has."""
        for name in names:
            if (found := self.rewards.get(name, self.by_name.get(_folded(name)))) is not None:
                return found
        return 0.0


class PaymentsFile(Section):
    file: Name
    date: Name | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None


def read_payments(source: Any, files: Files) -> Any:
    """A path, or a table with `file`, becomes a list of payments."""
    if not isinstance(source, str | dict) or "rewards" in (source if isinstance(source, dict) else ()):
        return [source] if isinstance(source, dict) else source
    from epigames.data.surveillance.payments import read_rewards

    keys = validate(PaymentsFile, {"file": source} if isinstance(source, str) else source, "data.paid")
    with located("data.paid"), concerning("data.paid"):
        rows = read_rewards(files.find(keys.file), keys.date_order, keys.sheet, keys.decimal, keys.date)
        return [Payment.from_file(keys.file, date, rewards) for date, rewards in rows.items()]
