"""A revision protocol of the user's own."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np

from epigames.engine.pointers import pointer_to
from epigames.errors import InputError
from epigames.schema.code import UserCode

KINDS = ("pairwise", "excess-payoff", "general")

ROUND_OFF = 1e-12  # φ may fall by this fraction, and still count as rising


class Protocol(UserCode):
    """A rule by which people switch strategy, to be set as a scenario's `behaviour.protocol`.

    Its rates are used as they are: `sensitivity` and `max_rate` do not apply.
    """

    def __init__(self, kind: str, name: str, functions: dict[str, Callable[..., Any]]) -> None:
        super().__init__(name, functions)
        self.kind = kind

    @classmethod
    def pairwise(cls, phi: Callable[[float], float]) -> Self:
        """People switch at rate `phi(gain)` to each strategy that pays `gain` more than their own."""
        return cls("pairwise", getattr(phi, "__name__", "phi"), {"rate": phi})

    @classmethod
    def excess_payoff(cls, phi: Callable[[float], float]) -> Self:
        """People switch at rate `phi(gain)` to each strategy that pays `gain` more than the average."""
        return cls("excess-payoff", getattr(phi, "__name__", "phi"), {"rate": phi})

    @classmethod
    def general(cls, rates: Callable[[Any, Any], Any]) -> Self:
        """`rates(shares, payoffs)` returns an array whose entry [i, j] is the rate of switching from i to j."""
        return cls("general", getattr(rates, "__name__", "rates"), {"rate": rates})

    def _saved(self) -> dict[str, Any]:
        return super()._saved() | {"kind": self.kind}

    @cached_property
    def _flaw(self) -> str | None:
        """Why a planner's guarantee does not cover this rule, judged by sampling φ."""
        if self.kind == "general":
            return "it is neither a pairwise nor an excess-payoff rule"
        of_every_size = np.geomspace(1e-9, 1e4, num=2000)
        of_usual_size = np.linspace(0, 10, num=2001)
        gains = np.unique([0.0, *of_every_size, *of_usual_size]).tolist()
        rates = [self._sample(gain) for gain in gains]
        if rates[0] != 0:
            return f"its φ is {rates[0]:g} at zero, and not zero"
        for gain, before, rate in zip(gains[1:], rates, rates[1:], strict=False):
            if rate <= 0:
                return f"its φ is not positive at {gain:g}"
            if rate < before * (1 - ROUND_OFF):
                return f"its φ falls near {gain:g}"
        return None

    def _sample(self, gain: float) -> float:
        """φ at this gain, or an `InputError` that says what is wrong with it."""
        try:
            with np.errstate(over="ignore"):
                rate = self._try("rate", gain)
        except InputError as error:
            if isinstance(error.__cause__, OverflowError):
                return math.inf
            raise
        is_one_number = np.shape(rate) == () and isinstance(np.asarray(rate).item(), int | float)
        if not (is_one_number and rate >= 0):
            raise InputError(f'"{self.name}" returns {rate!r} for a gain of {gain:g}. Return one number, 0 or more.')
        return float(rate)

    def _check(self, shares: Any) -> None:
        """Try a general rule once, where a fault can still be explained."""
        n = len(shares)
        payoffs = np.linspace(0, 0.1, num=n)
        rates = self._try("rate", shares.copy(), payoffs)
        if np.shape(rates) != (n, n):
            raise InputError(
                f'"{self.name}" returns shape {np.shape(rates)} for {n} strategies. Return shape ({n}, {n}).'
            )
        if not np.all(np.isfinite(rates) & (np.asarray(rates) >= 0)):
            raise InputError(
                f'"{self.name}" returns a rate that is NaN, infinite or negative. Return rates of 0 or more.'
            )

    @property
    def _address(self) -> int:
        """Where compiled code can call the user's function."""
        if not self._native:
            adapt = _adapt_general if self.kind == "general" else _adapt_phi
            self._native["rate"] = pointer_to(self._function("rate"), adapt)
        return int(self._native["rate"].address)


def _adapt_phi(phi: Any) -> Any:
    """Wrap φ in the form that `pointer_to` asks for."""
    return lambda gain, a, b, c, out: float(phi(gain)) if gain > 0 else 0.0


def _adapt_general(rates: Any) -> Any:
    """Wrap a general rule in the form that `pointer_to` asks for."""

    def body(row: float, x: Any, p: Any, unused: Any, out: Any) -> float:
        """Fill `out` with that row of the rates T, or with ẋ for a negative row. Returns NaN if T is not valid."""
        T = np.asarray(rates(x.copy(), p.copy()))
        n = x.size
        if T.shape != (n, n) or not T.min() >= 0:
            return math.nan
        for j in range(n):
            if row >= 0:
                out[j] = T[int(row), j]
            else:
                out[j] = (x * T[:, j]).sum() - x[j] * T[j].sum()
        return 0.0

    return body
