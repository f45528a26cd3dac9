"""How the computing layers say why, without wording it."""

from typing import Any, Self


class Reason(str):
    """A cause, warning or verdict, by name and with its numbers. `report/views/reasons/` has its sentence.

    It is a `str` so that it can stand in a record's text field, or in an error, until it is worded.
    """

    name: str
    values: dict[str, Any]

    def __new__(cls, name: str, /, **values: Any) -> Self:
        reason = super().__new__(cls, f"{name}{values or ''}")
        reason.name = name
        reason.values = values
        return reason

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        """Let a reason be pickled, on its way back from a worker."""
        return (self.name,), self.values
