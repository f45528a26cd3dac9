"""A rate written as text: parameters, numbers, + - * / and brackets. It is parsed here, and never run as code."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME}(?:\.{NAME})*)|(?P<sign>\*\*|\S)"
)


class FormulaError(ValueError):
    """The text is not arithmetic. The message says what is wrong with it."""


class Operator(NamedTuple):
    """An arithmetic sign. One of higher precedence binds more tightly."""

    apply: Callable[..., Any]
    operands: int
    precedence: int


_BINARY = {
    "+": Operator(operator.add, operands=2, precedence=1),
    "-": Operator(operator.sub, operands=2, precedence=1),
    "*": Operator(operator.mul, operands=2, precedence=2),
    "/": Operator(np.divide, operands=2, precedence=2),  # which gives infinity where Python's own would raise
}
_UNARY = {
    "+": Operator(operator.pos, operands=1, precedence=3),
    "-": Operator(operator.neg, operands=1, precedence=3),
}
_OPEN_BRACKET = Operator(operator.pos, operands=1, precedence=0)


@dataclass(frozen=True)
class Formula:
    """Arithmetic in postfix order. A step is a number, the dotted key of a scenario's number, or an operator."""

    steps: tuple[float | str | Operator, ...]

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The scenario's keys that the formula reads, each once."""
        return tuple(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def value(self, number: Callable[[str], Any]) -> Any:
        """The result, where `number` gives each key's value: one number, or an array of them."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Operator):
                operands = stack[-step.operands :]
                stack[-step.operands :] = [step.apply(*operands)]
            elif isinstance(step, str):
                stack.append(number(step))
            else:
                stack.append(step)
        return stack[0]


@lru_cache(maxsize=1024)
def parse(text: str, table: str = "") -> Formula:
    """Read `text` by Dijkstra's shunting yard. Each name in it stands for the key `table` + name.

    Python's own parser would refuse a parameter that is called lambda.
    """
    steps: list[float | str | Operator] = []
    waiting: list[Operator] = []
    wants_value = True

    def release(precedence: int) -> None:
        """Move the waiting operators that bind at least so tightly to the steps."""
        while waiting and waiting[-1].precedence >= precedence:
            steps.append(waiting.pop())

    for token in _TOKEN.finditer(text):
        word = token[0]
        if token["sign"] and word not in (*_BINARY, "(", ")"):
            raise FormulaError(f'"{word}" cannot be used')
        if wants_value and not token["sign"]:
            steps.append(float(word) if token["number"] else table + word)
            wants_value = False
        elif wants_value and word in (*_UNARY, "("):
            waiting.append(_UNARY.get(word, _OPEN_BRACKET))
        elif wants_value:
            raise FormulaError(f'a value is missing before "{word}"')
        elif word in _BINARY:
            release(_BINARY[word].precedence)
            waiting.append(_BINARY[word])
            wants_value = True
        elif word == ")":
            release(_OPEN_BRACKET.precedence + 1)
            if not waiting:
                raise FormulaError("a bracket is closed that was not opened")
            waiting.pop()
        elif word == "(":
            raise FormulaError('a sign such as * is missing before "(", and there are no functions')
        else:
            raise FormulaError(f'a sign such as * is missing before "{word}"')
    if wants_value:
        raise FormulaError("a value is missing at the end")
    release(_OPEN_BRACKET.precedence + 1)
    if waiting:
        raise FormulaError("a bracket is not closed")
    return Formula(tuple(steps))
