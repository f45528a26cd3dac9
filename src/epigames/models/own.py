"""The user's functions for `model = "custom"`. Kept apart from that model, so that importing them needs no Numba."""

from collections.abc import Callable
from typing import Any

from epigames.schema.code import UserCode

Function = Callable[[float, Any, Any, Any], Any]


class Equations(UserCode):
    """An epidemic and its payoffs, to be set as a custom scenario's `equations`.

    Each function takes `(t, state, shares, k)`: the day, two arrays in the scenario's order, and its `parameters` as
    attributes. `epidemic` returns the state's rates of change, `payoffs` one number for each strategy, and the
    optional `incidence` the rate of new infections.
    """

    def __init__(self, epidemic: Function, payoffs: Function, incidence: Function | None = None) -> None:
        functions = {"epidemic": epidemic, "payoffs": payoffs}
        if incidence:
            functions["incidence"] = incidence
        super().__init__(getattr(epidemic, "__name__", "epidemic"), functions)
