"""A revision protocol of the user's own."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

from epigames.errors import InputError
from epigames.schema.code import UserCode

KINDS = ("pairwise", "excess-payoff", "general")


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
        import numpy as np

        if self.kind == "general":
            return "it is neither a pairwise nor an excess-payoff rule"
        gains = np.unique([0.0, *np.geomspace(1e-9, 1e4, 2000), *np.linspace(0, 10, 2001)]).tolist()
        rates = [self._sample(gain) for gain in gains]
        if rates[0] != 0:
            return f"its φ is {rates[0]:g} at zero, and not zero"
        for gain, before, rate in zip(gains[1:], rates, rates[1:], strict=False):
            if rate <= 0:
                return f"its φ is not positive at {gain:g}"
            if rate < before * (1 - 1e-12):
                return f"its φ falls near {gain:g}"
        return None

    def _sample(self, gain: float) -> float:
        import numpy as np

        try:
            with np.errstate(over="ignore"):
                rate = self._try("rate", gain)
        except InputError as error:
            if isinstance(error.__cause__, OverflowError):
                return math.inf
            raise
        if np.shape(rate) != () or not isinstance(np.asarray(rate).item(), int | float) or not rate >= 0:
            raise InputError(f'"{self.name}" returns {rate!r} for a gain of {gain:g}. Return one number, 0 or more.')
        return float(rate)

    def _check(self, shares: Any) -> None:
        """Try a general rule once, where a fault can still be explained."""
        import numpy as np

        n = len(shares)
        rates = self._try("rate", shares.copy(), np.linspace(0, 0.1, n))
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
        from epigames.engine.pointers import pointer_to

        if not self._native:
            self._native["rate"] = pointer_to(self._function("rate"), _general if self.kind == "general" else _of_gain)
        return int(self._native["rate"].address)


def _of_gain(phi: Any) -> Any:
    return lambda gain, a, b, c, out: float(phi(gain)) if gain > 0 else 0.0


def _general(rates: Any) -> Any:
    import numpy as np

    def body(row: float, x: Any, p: Any, c: Any, out: Any) -> float:
        """Fill `out` with that row of the rates, or with ẋ for row −1."""
        T, n = np.asarray(rates(x.copy(), p.copy())), x.size
        if T.shape != (n, n) or not T.min() >= 0:
            return math.nan
        for j in range(n):
            out[j] = T[int(row), j] if row >= 0 else (x * T[:, j]).sum() - x[j] * T[j].sum()
        return 0.0

    return body
