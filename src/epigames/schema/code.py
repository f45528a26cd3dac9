"""A user's Python functions as a value in a scenario."""

from collections.abc import Callable
from typing import Any, Self

from epigames.errors import InputError


class UserCode:
    """A user's functions, by their roles.

    A saved scenario holds only their name. Read back, that opens a saved result, but cannot run.
    """

    def __init__(self, name: str, functions: dict[str, Callable[..., Any]]) -> None:
        for role, function in functions.items():
            if not callable(function):
                raise InputError(
                    f"{role} is {function!r}, which is not a function. Pass the function, without calling it."
                )
        self.name = name
        self._functions = functions
        self._native: dict[Any, Any] = {}  # compiled forms, which belong to this process

    def _saved(self) -> dict[str, Any]:
        """What a scenario file holds in place of the functions."""
        return {"python": self.name}

    def _function(self, role: str) -> Callable[..., Any]:
        if role not in self._functions:
            raise InputError(
                f'"{self.name}" was written in Python, and a file holds only its name. Load the scenario in Python, '
                "and set that key to your own object again."
            )
        return self._functions[role]

    def _try(self, role: str, *arguments: Any) -> Any:
        """Call one of the functions, and report whatever it raises as bad input."""
        function = self._function(role)
        try:
            return function(*arguments)
        except Exception as error:
            raise InputError(f'the {role} function of "{self.name}" raised {error!r}. Correct it.') from error

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_native": {}}

    def __repr__(self) -> str:
        return self.name


def without_code(value: Any) -> Any:
    """A copy of a scenario's tables, with each `UserCode` as a file would hold it."""
    if isinstance(value, dict):
        return {key: without_code(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_code(item) for item in value]
    return value._saved() if isinstance(value, UserCode) else value
