"""Lets the command end plainly on Ctrl-C or a lack of memory, even while it is still importing its libraries.

The package imports this before all else. In any program but the `epigames` command, importing it changes nothing.
"""

import _thread
import atexit
import errno
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType

INTERRUPTED = 130  # the shell's exit status for Ctrl-C
RETRY_SECONDS = 0.05  # before a Ctrl-C that Python dropped is raised again
SELDOM = 500_000  # new objects between searches for cycles. At Python's 700, the searches slow every import
OUT_OF_MEMORY = (
    "Failed: out of memory. Use fewer days, groups, runs or workers, or a smaller file, or allow more memory."
)
_SIGNS = ("failed to map segment", "cannot allocate memory", "can't start new thread", "out of memory", "bad_alloc")


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether an error comes of a lack of memory. Libraries report that in many ways, and may wrap it."""
    while error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        shows_a_sign = any(sign in str(error).lower() for sign in _SIGNS)
        if shows_a_sign and isinstance(error, ImportError | OSError | RuntimeError):
            return True
        if "C error: out of memory" in str(error):  # pandas
            return True
        error = error.__cause__ or error.__context__
    return False


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C unwind the work inside, so that files are left whole, even where a library would hide it."""
    if signal.getsignal(signal.SIGINT) is not _leave:
        yield
        return
    heard = False
    usual_hook = sys.unraisablehook

    def unwind(*_: object) -> None:
        nonlocal heard
        heard = True
        raise KeyboardInterrupt

    def raise_again(lost: "sys.UnraisableHookArgs") -> None:
        """Repeat a Ctrl-C that came in a callback from C, such as the compiler's, where Python drops any error."""
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(RETRY_SECONDS, _thread.interrupt_main).start()
        elif not heard:
            usual_hook(lost)

    sys.unraisablehook = raise_again
    signal.signal(signal.SIGINT, unwind)
    try:
        yield
    except (KeyboardInterrupt, Exception):  # an interrupted import can come out as an ImportError
        if heard:
            sys.exit(INTERRUPTED)
        raise
    finally:
        signal.signal(signal.SIGINT, _leave)


def _leave(*_: object) -> None:
    os._exit(INTERRUPTED)  # before and after the work, there is nothing to tidy


def _report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """Show an error that nothing caught: a lack of memory in a sentence, and any other as Python would."""
    if is_out_of_memory(error):
        print(OUT_OF_MEMORY, file=sys.stderr)
    else:
        sys.__excepthook__(kind, error, trace)


def _is_the_command() -> bool:
    """Whether this process is the `epigames` command, or `python -m epigames`."""
    program = sys.argv[0] if sys.argv else ""
    if program == "-m" and len(sys.orig_argv) > len(sys.argv):  # as it is while `python -m` imports a package
        module = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
        return module == "epigames"
    return os.path.basename(program).removesuffix(".exe") == "epigames"  # noqa: PTH119 (pathlib is slow to import)


if _is_the_command() and threading.current_thread() is threading.main_thread():
    sys.excepthook = _report
    gc.set_threshold(SELDOM)
    atexit.register(gc.freeze)  # or Python would search all that was imported for cycles, only to exit
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)
