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

from epigames.api import store, tables
from epigames.api.authorship import SCENARIO
from epigames.errors import InputError
from epigames.report.files import not_ours, recover, write_all
from epigames.scenario.scenario import Scenario, load
from epigames.schema.code import without_code
from epigames.studies.sweeps.chunks import Chunk, Job
from epigames.studies.sweeps.spread import SweepSummary

MARKER = "sweep.json"  # says which sweep the folder is for
_MARKER_FORM = re.compile(r'\{"fingerprint": "[0-9a-f]{64}", "runs": \d+\}\s*')
_EARLIER_RELEASES = ("0.1.0", "0.2.0")

# A chunk is a zip file. It begins with this signature, and the name of its first array follows a header.
_ZIP_SIGNATURE = b"PK\3\4"
_ZIP_HEADER_BYTES = 30
_FIRST_ARRAY = b"run.npy"


class Checkpoint:
    """A sweep's folder. It knows the sweep by its `scenario` as given, as derived numbers differ between processors."""

    def __init__(self, folder: Path, command: str, scenario: Scenario, job: Job) -> None:
        self.folder = folder
        self.chunks = folder / "chunks"
        self.names = {f"{index}.npz" for index in range(job.chunk_count)}
        store.check_folder(folder, command, job.scenario._provenance)
        identity = _identity(command, scenario._unnamed().to_toml(), job, job.size, version("epigames"))
        marked = self._read_marker()
        if marked and marked != identity:
            self._check_is_finished_earlier(marked, command, scenario, job)
        if not marked and self.chunks.exists():
            raise InputError(f"{self.chunks}: epigames did not make this folder, and would replace it. Use another.")
        for name in self.names:
            path = self.chunks / name
            if os.path.lexists(path) and not _is_chunk(path):
                raise not_ours(path)
        recover(self.chunks)
        write_all(folder, {MARKER: identity.encode()}, replacing=[MARKER])

    def _read_marker(self) -> str | None:
        """The identity of the sweep that the folder holds, if any."""
        path = self.folder / MARKER
        if not os.path.lexists(path):
            return None
        text = store.read_file(path) if path.is_file() else ""
        if not _MARKER_FORM.fullmatch(text):
            raise not_ours(path)
        return text

    def _check_is_finished_earlier(self, marked: str, command: str, scenario: Scenario, job: Job) -> None:
        """Refuse a folder with another identity, unless it holds this same sweep, finished by another release."""
        if marked not in _earlier_identities(command, job) and not _holds_results_of(self.folder, scenario, job):
            raise InputError(
                f"{self.folder}: it holds a different sweep. To resume that, repeat its scenario, keys, draws and "
                "seed. For this one, use another folder, or delete that."
            )
        if self.chunks.exists():
            raise InputError(
                f"{self.folder}: an earlier release of epigames left this sweep unfinished, and its runs may differ "
                f"from ours. Finish it with that release, or delete {self.chunks} to start again."
            )

    def read(self, index: int) -> Chunk | None:
        """The chunk, or None if it is missing or damaged."""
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
        """Remove the chunks. Anything else that has been put among them stays."""
        with suppress(OSError):
            for path in list(self.chunks.iterdir()):
                if path.name in self.names:
                    path.unlink()
            self.chunks.rmdir()


def _identity(command: str, toml: str, job: Job, chunk_size: int, release: str) -> str:
    """The text of the marker file."""
    described = repr((command, toml, job.plan, chunk_size, release))
    return json.dumps({"fingerprint": hashlib.sha256(described.encode()).hexdigest(), "runs": job.plan.runs}) + "\n"


def _earlier_identities(command: str, job: Job) -> list[str]:
    """The identities that earlier releases may have given this sweep, with either size of chunk."""
    keys = without_code(job.scenario.to_dict())
    texts = {tomli_w.dumps(keys)}
    if job.scenario.model == "groups":  # 0.1.0 wrote these tables last
        keys |= {name: keys.pop(name) for name in ("disease", "groups", "strategies", "start") if name in keys}
        texts.add(tomli_w.dumps(keys))
    return [
        _identity(command, text, job, size, release)
        for text, size, release in product(texts, job.sizes, _EARLIER_RELEASES)
    ]


def _holds_results_of(folder: Path, scenario: Scenario, job: Job) -> bool:
    """Whether the saved results are of this scenario, with the same seed and the same numbers in each run."""
    plan = job.plan
    try:
        saved = load(folder / SCENARIO)
        summary = store.read_summary(folder, SweepSummary)
        runs = tables.read_table(folder / "runs.csv", plan.runs)
    except InputError:
        return False
    values = plan.places(np.arange(plan.runs))
    return (
        saved.to_dict() == scenario.to_dict()
        and summary.seed == plan.seed
        and summary.varied == tuple(plan.keys)
        and all(axis.is_numeric and np.array_equal(runs.get(axis.key, []), values[axis.key]) for axis in plan.axes)
    )


def _is_chunk(path: Path) -> bool:
    """Whether the file is one of our chunks: whole, or cut short or filled with zeros, as a power cut leaves it."""
    try:
        with path.open("rb") as file:
            head = file.read(_ZIP_HEADER_BYTES + len(_FIRST_ARRAY))
    except OSError:
        return False
    if not head.strip(b"\0"):
        return True
    signature = head[: len(_ZIP_SIGNATURE)]
    first_array = head[_ZIP_HEADER_BYTES:]
    return _ZIP_SIGNATURE.startswith(signature) and _FIRST_ARRAY.startswith(first_array)
