"""`data.paid`: the rewards that were really paid, inline or from a file."""

import unicodedata
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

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
    def by_name(self) -> dict[str, float]:
        """With the names folded, so that a file's MASKS is the scenario's masks."""
        return {_folded(name): reward for name, reward in self.rewards.items()}

    def check(self, key: str, known: Sequence[str]) -> None:
        folded = {_folded(name) for name in known}
        for name in self.rewards:
            if _folded(name) not in folded:
                remedy = suggest(name, list(dict.fromkeys(known))[-64:])
                raise BadValue(f"{key}.rewards", f'there is no strategy "{name}". {remedy}')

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
    return [{"date": date, "rewards": rewards} for date, rewards in rows.items()]
