"""Chooses how to compile: with Numba's private parts if they are as we expect, and otherwise without them."""

import logging
import multiprocessing

import numba

from epigames.engine.interface import Backend
from epigames.engine.internals.assumptions import Broken, first_broken

_log = logging.getLogger("epigames")


def _choose() -> Backend:
    if not numba.config.DISABLE_JIT:  # with that set, for a debugger, only the portable operations can run
        broken = first_broken()
        if not broken:
            from epigames.engine.internals import backend

            return backend.BACKEND
        _give_notice(broken)
    from epigames.engine import portable

    return portable.BACKEND


def _give_notice(broken: Broken) -> None:
    if multiprocessing.current_process().name != "MainProcess":
        return  # a worker, whose parent has said it
    _log.warning(
        "Numba %s is not as epigames expects, so only its public interface is used. The results hold, but runs are "
        "slower, and every start compiles again. To mend that, upgrade epigames or install an earlier Numba. "
        "The cause: %s",
        numba.__version__,
        broken,
    )


BACKEND = _choose()
