"""Keeps a sweep's finished chunks on disk, so that it can be taken up again after any interruption."""

import hashlib
import io
import json
import os
import re
import zipfile
import zlib
from contextlib import suppress
from importlib.metadata import version
from itertools import product
from pathlib import Path

import numpy as np
import tomli_w

from epigames.api import store
from epigames.api.authorship import SCENARIO
from epigames.errors import InputError
from epigames.report.files import not_ours, write_all
from epigames.scenario.scenario import Scenario, load
from epigames.schema.code import without_code
from epigames.studies.sweeps.chunks import Chunk, Job
from epigames.studies.sweeps.spread import SweepSummary

_RELEASES = ("0.1.0", "0.2.0")
_MARKER = re.compile(r'\{"fingerprint": "[0-9a-f]{64}", "runs": \d+\}\s*')
_DRAFT = re.compile(r"\.\d+\.npz\.[0-9a-f]{8}\.(new|old)")  # as a kill leaves them


class Checkpoint:
    """A sweep's folder. It knows the sweep by its `scenario` as given, as derived numbers differ between processors."""

    def __init__(self, folder: Path, command: str, scenario: Scenario, job: Job) -> None:
        self.chunks, marker = folder / "chunks", folder / "sweep.json"
        identity = _identity(command, scenario._unnamed().to_toml(), job, job.size, version("epigames"))
        self.names = {f"{index}.npz" for index in range(-(-job.plan.runs // job.size))}
        store.check_folder(folder, command, job.scenario._provenance)
        if os.path.lexists(marker) and not (marker.is_file() and _MARKER.fullmatch(store.read_file(marker))):
            raise not_ours(marker)
        if marker.exists() and (found := store.read_file(marker)) != identity:
            if found not in _earlier_identities(command, job) and not _holds_results_of(folder, scenario, job):
                raise InputError(
                    f"{folder}: it holds a different sweep. To resume that, repeat its scenario, keys, draws and seed. "
                    "For this one, use another folder, or delete that."
                )
            # Another release's chunks cannot be mixed with ours, but a sweep that it finished can be run again.
            if self.chunks.exists():
                raise InputError(
                    f"{folder}: an earlier release of epigames left this sweep unfinished, and its runs may differ "
                    f"from ours. Finish it with that release, or delete {self.chunks} to start again."
                )
        if not marker.exists() and self.chunks.exists():
            raise InputError(f"{self.chunks}: epigames did not make this folder, and would replace it. Use another.")
        for name in self.names:
            if os.path.lexists(path := self.chunks / name) and not _is_chunk(path):
                raise not_ours(path)
        write_all(folder, {marker.name: identity.encode()}, replacing=[marker.name])

    def read(self, index: int) -> Chunk | None:
        try:
            with (self.chunks / f"{index}.npz").open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            return None

    def write(self, index: int, chunk: Chunk) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, **chunk)
        write_all(self.chunks, {f"{index}.npz": buffer.getvalue()}, replacing=self.names)

    def clear(self) -> None:
        """Anything else that has been put among the chunks stays."""
        with suppress(OSError):
            for path in list(self.chunks.iterdir()):
                if path.name in self.names or _DRAFT.fullmatch(path.name):
                    path.unlink()
            self.chunks.rmdir()


def _earlier_identities(command: str, job: Job) -> list[str]:
    """A release may have cut this sweep into chunks of the other size. 0.1.0 ordered the tables of `groups` thus."""
    keys = without_code(job.scenario.to_dict())
    texts = {tomli_w.dumps(keys)}
    if job.scenario.model == "groups":
        keys |= {name: keys.pop(name) for name in ("disease", "groups", "strategies", "start") if name in keys}
        texts.add(tomli_w.dumps(keys))
    return [
        _identity(command, text, job, size, release) for text, size, release in product(texts, job.sizes, _RELEASES)
    ]


def _holds_results_of(folder: Path, scenario: Scenario, job: Job) -> bool:
    """Whether the saved results are of this scenario, with the same seed and the same numbers in each run."""
    plan = job.plan
    try:
        saved, summary = load(folder / SCENARIO), store.read_summary(folder, SweepSummary)
        runs = store.read_table(folder / "runs.csv", plan.runs)
    except InputError:
        return False
    values = plan.places(np.arange(plan.runs))
    return (
        saved.to_dict() == scenario.to_dict()
        and (summary.seed, summary.varied) == (plan.seed, tuple(axis.key for axis in plan.axes))
        and all(axis.is_numeric and np.array_equal(runs.get(axis.key, []), values[axis.key]) for axis in plan.axes)
    )


def _identity(command: str, scenario: str, job: Job, size: int, release: str) -> str:
    described = repr((command, scenario, job.plan, size, release))
    return json.dumps({"fingerprint": hashlib.sha256(described.encode()).hexdigest(), "runs": job.plan.runs}) + "\n"


def _is_chunk(path: Path) -> bool:
    """Whole, or as a power cut leaves it: cut short, or filled with zeros. Its first array is "run"."""
    try:
        with path.open("rb") as file:
            head = file.read(37)
    except OSError:
        return False
    return not head.strip(b"\0") or (b"PK\3\4".startswith(head[:4]) and b"run.npy".startswith(head[30:]))
