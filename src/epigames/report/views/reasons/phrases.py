"""Pieces that the sentences of several subjects share. A note begins with a space, or is empty."""

from collections.abc import Sequence

from epigames.wording import number, quoted


def named_protocols(protocols: Sequence[str], several: bool) -> str:
    noun = "protocols" if several else "protocol"
    return f"{quoted(protocols)} {noun}"


def sampled_note(own: bool) -> str:
    """The caveat for a protocol that is the user's `own` function φ."""
    if not own:
        return ""
    return " That your φ is zero at zero, then positive and non-decreasing, was checked by sampling, and not proven."


def least_budget_note(least: float | None) -> str:
    """The `least` budget that eliminates the disease, where that is known."""
    if least is None:
        return ""
    return f" The least budget that eliminates it is {number(least, digits=6)}."
