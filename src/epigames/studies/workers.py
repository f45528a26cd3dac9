"""Shares a job's numbered chunks out: to this machine's cores, or to a Dask cluster."""

import logging
import multiprocessing
import os
import pickle
import signal
import threading
import time
from asyncio import CancelledError
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice
from queue import SimpleQueue
from typing import Any, NamedTuple, NoReturn, Protocol, TypeAlias

from epigames.activity import doing
from epigames.errors import ComputationError, InputError

IDLE_SECONDS = 60  # after which a worker that waits for more trials ends
WORTH_PROCESSES = 3.0  # seconds of work; starting a process takes about one
CONNECT_SECONDS = 5
WAIT_SECONDS = 30  # for a first worker, for one to replace the last, or for a busy scheduler's answer
CHECK_SECONDS = 1.0  # between asking whether the cluster is still there
POLL_SECONDS = 0.005  # between looks for a chunk that the cluster has finished
CHUNKS_PER_THREAD = 4  # that are out on a cluster at one time

Chunk: TypeAlias = dict[str, Any]

_pools: list[Any] = []  # the workers of `alongside`, each in a pool of its own


class Work(Protocol):
    """A sweep, or a policy's trial in many worlds."""

    def chunk(self, index: int) -> Chunk: ...


class Sweep(Work, Protocol):
    """Work that comes in many chunks."""

    @property
    def is_quick(self) -> bool:
        """Whether its time is spent in compiled code, which threads can share."""


def check_count(workers: int | None) -> None:
    """Refuse a number of workers that cannot do anything."""
    if workers is not None and workers < 1:
        raise InputError(f"workers = {workers}: it must be 1 or more. Leave it out to use every core.")


def _numbered(job: Work, index: int) -> tuple[int, Chunk]:
    """A chunk with its index, since chunks come back in any order."""
    return index, job.chunk(index)


def _numbered_from(snapshot: bytes, index: int) -> tuple[int, Chunk]:
    return _numbered(pickle.loads(snapshot), index)


def _fail(cause: str) -> NoReturn:
    raise ComputationError(
        f"{cause}. Run the same command again to resume; with --out, no finished chunk is lost."
    ) from None


# On this machine


class _Lifeline(NamedTuple):
    """A pipe on which nothing is ever sent. The system closes the parent's end when the parent dies, however it dies.

    That is how workers know to end, on any system. On Windows `os.getppid()` stays the same after the parent's death,
    and elsewhere loky gives `multiprocessing.parent_process()` no sentinel.
    """

    workers_end: Any
    parents_end: Any


@cache
def _lifeline(process_id: int) -> _Lifeline:
    """The one of this process. The cache holds it open, and the id keeps a forked process from using its parent's."""
    return _Lifeline(*multiprocessing.Pipe(duplex=False))


def _start_of_workers() -> dict[str, Any]:
    """The keywords that make each of a pool's processes begin with `_serve`."""
    return {"initializer": _serve, "initargs": (_lifeline(os.getpid()).workers_end,)}


def _may_start_processes() -> bool:
    """Whether Python lets this process have workers. It does not let one of a user's own `multiprocessing.Pool`."""
    return not multiprocessing.current_process().daemon


def _serve(lifeline: Any) -> None:
    """Start a worker. Ctrl-C is left to the parent, as one that arrives when compiled code returns can crash it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Any) -> None:
    """Wait for the parent to die, and then end this worker, since a parent that is killed cannot."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


def locally(job: Sweep, indices: Sequence[int], workers: int | None) -> Iterator[tuple[int, Chunk]]:
    """Run many chunks on this machine's cores, and yield each with its index as it is done."""
    import joblib
    from joblib.externals.loky import BrokenProcessPool

    count = (workers or joblib.cpu_count()) if job.is_quick or _may_start_processes() else 1
    waiting = list(indices)
    # The first chunks run here. That compiles the model once for all workers, and shows whether they are worth
    # starting.
    while waiting and not (job.is_quick and count > 1):
        began = time.perf_counter()
        yield _numbered(job, waiting.pop(0))
        seconds_left = (time.perf_counter() - began) * len(waiting)
        if count > 1 and (workers or seconds_left > WORTH_PROCESSES):
            break
    if waiting:
        # Compiled code lets go of Python's lock, so where little else runs, threads do and start at once.
        backend = {"backend": "threading"} if job.is_quick else {"backend": "loky", **_start_of_workers()}
        pool = joblib.Parallel(count, return_as="generator_unordered", batch_size=1, **backend)
        try:
            yield from pool(joblib.delayed(_numbered)(job, index) for index in waiting)
        except BrokenProcessPool:
            _fail("a worker was killed, perhaps for lack of memory")


def alongside(job: Work, indices: Sequence[int], workers: int | None) -> Iterator[tuple[int, Chunk]]:
    """Run a few long chunks. This process is one of the workers, which saves the memory of another."""
    import joblib
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
    from joblib.externals.loky.backend.reduction import dumps

    helpers = min(workers or joblib.cpu_count(), len(indices)) - 1
    if helpers < 1 or not _may_start_processes():
        yield from (_numbered(job, index) for index in indices)
        return
    waiting = deque(indices)
    done = SimpleQueue[Any]()  # what the helpers have finished, or the errors that they met
    # Taken now: once this thread runs a chunk, the job's caches fill while another thread would be reading them.
    snapshot = bytes(dumps(job))

    def take() -> int | None:
        with suppress(IndexError):
            return waiting.popleft()
        return None

    def feed(pool: Any) -> None:
        try:
            while (index := take()) is not None:
                done.put(pool.submit(_numbered_from, snapshot, index).result())
        except Exception as error:
            done.put(error)

    while len(_pools) < helpers:
        _pools.append(ProcessPoolExecutor(max_workers=1, timeout=IDLE_SECONDS, **_start_of_workers()))
    for pool in _pools[:helpers]:
        threading.Thread(target=feed, args=(pool,), daemon=True).start()
    try:
        for _ in indices:
            index = take() if done.empty() else None
            found = done.get() if index is None else _numbered(job, index)
            if isinstance(found, BrokenProcessPool):
                _pools.clear()
                raise ComputationError("a worker was killed, perhaps for lack of memory. Try --workers 1.")
            if isinstance(found, Exception):
                raise found
            yield found
    finally:
        waiting.clear()


# On a cluster


def _version_finder() -> Callable[[], str]:
    """A function that names the epigames where it runs. Being nested it travels whole, even to a worker with none."""

    def find() -> str:
        import hashlib
        from importlib import metadata, util
        from pathlib import Path

        if not (package := util.find_spec("epigames")) or not package.origin:
            return "none"
        # Two commits can share a version's number, and give different results.
        sources = sorted(path.read_bytes().replace(b"\r", b"") for path in Path(package.origin).parent.rglob("*.py"))
        number = next((each.version for each in metadata.distributions(name="epigames")), "unnumbered")
        return f"{number} (source {hashlib.sha256(b''.join(sources)).hexdigest()[:8]})"

    return find


_version = cache(_version_finder())


def _refuse(worker: str, theirs: str, ours: str) -> NoReturn:
    has = "no epigames" if theirs == "none" else f"epigames {theirs}"
    raise InputError(
        f"{worker} has {has}, and this machine has {ours}. Install the same everywhere, and restart the workers."
    )


def _numbered_under(version: str, job: Work, index: int) -> tuple[int, Chunk]:
    """A chunk with its index, from a worker that has this version. One can join after the others were checked."""
    if _version() != version:
        _refuse("a worker", _version(), version)
    return _numbered(job, index)


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Silence Dask, which logs a traceback for each failure that we put in words."""
    logs = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


@contextmanager
def cluster(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, once it has workers with our version of epigames."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. Install the "cluster" extra, or: pip install "dask[distributed]"'
        ) from None
    with _without_dask_logs():
        try:
            client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError, TypeError):
            raise InputError(
                f"scheduler = {address}: no Dask scheduler answered there within {CONNECT_SECONDS} seconds. Check that "
                "it is running, and write its address like tcp://127.0.0.1:8786."
            ) from None
        try:
            if not _threads(client, "Waiting for a worker"):
                raise InputError(f"scheduler = {address}: it has no workers. Start some with: dask worker {address}")
            _compare_versions(client)
            yield client
        finally:
            with suppress(Exception):  # a scheduler that has gone cannot be taken leave of
                client.close(timeout=CONNECT_SECONDS)


def _compare_versions(client: Any) -> None:
    with _answered():
        found = client.run(_version_finder(), on_error="ignore", callback_timeout=WAIT_SECONDS)
    for worker, theirs in found.items():
        if theirs != _version():
            _refuse(f"the worker at {worker}", theirs, _version())


@contextmanager
def _answered() -> Iterator[None]:
    """Turn any of Dask's many errors for a scheduler that has gone into one of ours."""
    try:
        yield
    except MemoryError:
        raise
    except (Exception, CancelledError):
        _fail("the scheduler has stopped answering. Start it again")


def _threads(client: Any, label: str) -> int:
    """How many threads the workers have in all. If there are none, it waits a while for one, and shows `label`."""
    with doing("Waiting for the scheduler") as waiting:
        while True:
            with _answered():
                count: int = sum(client.sync(client.scheduler.ncores, callback_timeout=WAIT_SECONDS).values())
            if count or waiting.seconds > WAIT_SECONDS:
                return count
            waiting.label = label
            time.sleep(CHECK_SECONDS / 4)


def on_cluster(job: Work, indices: Sequence[int], client: Any) -> Iterator[tuple[int, Chunk]]:
    """Run chunks on a cluster, and yield each with its index as it is done.

    Dask runs a chunk again if its worker dies. Only a few are out at a time, so that results do not pile up.
    """
    waiting = iter(indices)
    running: list[Any] = []
    room = 0
    last_check = -CHECK_SECONDS
    while True:
        if time.monotonic() - last_check >= CHECK_SECONDS:
            room = CHUNKS_PER_THREAD * (_live_threads(client) + 1)
            last_check = time.monotonic()
        with _answered():
            for index in islice(waiting, max(room - len(running), 0)):
                running.append(client.submit(_numbered_under, _version(), job, index, pure=False))
        if not running:
            return
        done = next((future for future in running if future.status not in ("pending", "lost")), None)
        if done is None:
            time.sleep(POLL_SECONDS)
        elif finished := _result(done, client):
            running.remove(done)
            yield finished


def _live_threads(client: Any) -> int:
    """How many threads the workers have in all. It fails if none is left."""
    if not (count := _threads(client, "No worker is left. Waiting for another")):
        _fail(f"the cluster has lost its last worker, and no other came within {WAIT_SECONDS} seconds. Start some")
    return count


def _result(future: Any, client: Any) -> tuple[int, Chunk] | None:
    """The future's chunk with its index, or None if its worker died before handing it over."""
    try:
        finished: tuple[int, Chunk] = future.result(timeout=WAIT_SECONDS)
    except TimeoutError:
        if future.status != "error":
            return None
        _fail("a worker timed out")
    except (InputError, ComputationError, MemoryError):
        raise
    except (Exception, CancelledError) as error:
        _live_threads(client)
        _compare_versions(client)
        _fail(f"the cluster failed ({error!r}). Look at its workers' logs")
    return finished
