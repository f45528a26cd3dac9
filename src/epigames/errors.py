"""The two ways in which a request can fail."""

from collections.abc import Iterator
from contextlib import contextmanager

from epigames.reasons import Reason


class InputError(ValueError):
    """The input is wrong, or asks for the impossible. The message names the cause and the remedy."""


class ComputationError(RuntimeError):
    """A computation failed, so there are no numbers to trust."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` (a file, a change) before each line of an error raised inside."""
    try:
        yield
    except (InputError, ComputationError) as error:
        if not place:
            raise
        if isinstance(error.args[0], Reason):
            error.args = (Reason("located", place=place, fault=error.args[0]),)
        else:
            error.args = ("\n".join(f"{place}: {line}" for line in str(error).splitlines()),)
        raise
