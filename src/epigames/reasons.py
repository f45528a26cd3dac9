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
        reason.name, reason.values = name, values
        return reason

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.name,), self.values
