"""Keeps a sweep's finished chunks on disk, so that it can be taken up again after any interruption."""

import hashlib
import io
import json
import shutil
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

from epigames.api import store
from epigames.errors import InputError
from epigames.report.files import write_all
from epigames.studies.chunks import Chunk, Job


class Checkpoint:
    def __init__(self, folder: Path, command: str, job: Job) -> None:
        self.chunks, marker = folder / "chunks", folder / "sweep.json"
        described = repr((command, job.scenario.to_toml(), job.plan, job.size, version("epigames")))
        identity = (
            json.dumps({"fingerprint": hashlib.sha256(described.encode()).hexdigest(), "runs": job.plan.runs}) + "\n"
        )
        store.check_folder(folder, command)
        if marker.exists() and store.read_file(marker) != identity:
            raise InputError(
                f"{folder}: it holds a different sweep. To resume that, repeat its scenario, keys, draws and seed. For "
                "this one, use another folder, or delete that."
            )
        if not marker.exists() and self.chunks.exists():
            raise InputError(f"{self.chunks}: epigames did not make this folder, and would replace it. Use another.")
        write_all(folder, {marker.name: identity.encode()})

    def read(self, index: int) -> Chunk | None:
        try:
            with np.load(self.chunks / f"{index}.npz", allow_pickle=False) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def write(self, index: int, chunk: Chunk) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, **chunk)
        write_all(self.chunks, {f"{index}.npz": buffer.getvalue()})

    def clear(self) -> None:
        shutil.rmtree(self.chunks, ignore_errors=True)
