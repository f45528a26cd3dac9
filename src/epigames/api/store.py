"""Results as folders of files: saving them without loss to anyone, and opening their summaries."""

import itertools
import json
import logging
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from fnmatch import fnmatch
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from epigames.activity import doing
from epigames.api.authorship import FORMS, REPORT, SCENARIO, SUMMARY, Folder, signed
from epigames.data.files.provenance import Provenance
from epigames.data.files.text import read_text
from epigames.errors import InputError, located
from epigames.report.files import Content, not_ours, recover, unwritable, write_all
from epigames.simulation.summary import Record

MAX_MEGABYTES = 5_000
REGION_PAGES = "region-*.html"
HUB_FILES = "????-??-??-*.csv"
COPIES = "earlier-{number}"  # the folders, inside a result's, that hold what a save replaced

R = TypeVar("R", bound=Record)

_log = logging.getLogger("epigames")


def to_json(record: Record) -> str:
    return json.dumps(record.model_dump(mode="json"), indent=2, allow_nan=False) + "\n"


def read_file(path: Path) -> str:
    with located(str(path)):
        return read_text(path, MAX_MEGABYTES)


def command_of(folder: Path) -> str | None:
    """The command whose results the folder holds. A save there that was killed is first finished or undone."""
    recover(folder)
    try:
        summary = json.loads(read_file(folder / SUMMARY))
    except (ValueError, RecursionError):
        return None
    return summary.get("command") if isinstance(summary, Mapping) else None


def read_summary(folder: Path, kind: type[R]) -> R:
    try:
        return kind.model_validate_json(read_file(folder / SUMMARY))
    except ValidationError as error:
        fault, *_ = error.errors()
        key = ".".join(map(str, fault["loc"])) or "JSON"
        raise InputError(
            f"{folder / SUMMARY}: it is not as epigames wrote it ({key}: {fault['msg']}). Run its scenario.toml again."
        ) from None


def check_folder(
    folder: Path, command: str, inputs: Provenance | None = None, names: Collection[str] | None = None
) -> list[str]:
    """Refuse a folder in which saving would destroy an input, anyone else's file, or another kind of result.

    Without `names`, it checks those that are known before the work is done. Returns the ones that would be replaced.
    """
    if names is None:
        scenario = [] if command == "reproduce" else [SCENARIO]
        names = [*scenario, *FORMS.get(command, ()), REPORT, SUMMARY]
    recover(folder)
    before = Folder(folder)
    try:
        if os.path.lexists(folder) and not folder.is_dir():
            raise InputError(f"{folder}: this is a file. Name a folder to write into.")
        if before.command not in (None, command):
            raise InputError(
                f"{folder}: it holds the results of `epigames {before.command}`, which would be lost. "
                "Use another folder."
            )
        existing = [name for name in names if os.path.lexists(folder / name)]
        for name in existing:
            _check_file(before, name, inputs or Provenance())
    except OSError as error:
        raise unwritable(error.filename or folder, error) from None
    if existing and SCENARIO in names and SCENARIO not in existing:
        raise InputError(
            f"{folder}: saving here would overwrite results whose {SCENARIO} is gone, and without it epigames cannot "
            "tell whether they were edited. Put it back, or use another folder."
        )
    return existing


def _check_file(before: Folder, name: str, inputs: Provenance) -> None:
    path = before.path / name
    if any(_is_same(path, each) for each in inputs.paths):
        raise InputError(
            f"{path}: saving here would overwrite this file, which the scenario reads. Use another folder."
        )
    with doing(f"Checking {path}"):
        if not before.is_ours(name, rerun=_is_same(path, inputs.scenario)):
            raise not_ours(path)


def _is_same(one: Path, other: Path | None) -> bool:
    return other is not None and one.exists() and other.exists() and one.samefile(other)


def save(
    folder: Path, command: str, files: Mapping[str, Content], toml: str | None, inputs: Provenance, is_log: bool = False
) -> None:
    """Write a result's files, with its scenario if it has one.

    The files that it replaces are first copied if they may have been edited, or if the folder `is_log` and the result
    is another.
    """
    names = [SCENARIO, *files] if toml else list(files)
    replacing = check_folder(folder, command, inputs, names)
    before = Folder(folder)
    why_copied = None
    if not before.checksums and _would_change(folder, files, replacing):
        why_copied = "had no checksums to show whether they were edited"
    elif is_log and _would_change(folder, files, {SUMMARY} & set(replacing)):
        why_copied = "differ from the new ones"

    left_over = {
        name: checksum
        for name, checksum in before.checksums.items()
        if toml and name not in names and os.path.lexists(folder / name)
    }
    outdated = [name for name in left_over if fnmatch(name, REGION_PAGES) and before.is_ours(name)]
    staying = {name: checksum for name, checksum in left_over.items() if name not in outdated}
    with _copied(folder, replacing, why_copied) if why_copied else nullcontext():
        write_all(folder, signed(files, toml, staying) if toml else files, replacing)
    for name in outdated:
        (folder / name).unlink(missing_ok=True)
    for name in staying:
        if fnmatch(name, HUB_FILES):  # it may have been sent, and so is kept as a record
            _log.warning(f"Warning: {folder / name} is of an earlier run, and was left.")


def _would_change(folder: Path, files: Mapping[str, Content], names: Collection[str]) -> bool:
    """Whether any of the named files may get other contents. One that is written in pieces is taken to."""
    return not all(isinstance(files.get(name), bytes) and files[name] == (folder / name).read_bytes() for name in names)


@contextmanager
def _copied(folder: Path, names: Collection[str], why: str) -> Iterator[None]:
    """Copy these files to a new folder inside `folder`, and say so. If the save then fails, the copy goes again."""
    candidates = (folder / COPIES.format(number=number) for number in itertools.count(1))
    copy = next(path for path in candidates if not os.path.lexists(path))
    try:
        copy.mkdir()
    except OSError as error:
        raise unwritable(folder, error) from None
    try:
        for name in names:
            shutil.copyfile(folder / name, copy / name)
    except OSError as error:
        shutil.rmtree(copy, ignore_errors=True)
        raise unwritable(copy, error) from None
    try:
        yield
    except InputError:
        shutil.rmtree(copy, ignore_errors=True)
        raise
    _log.warning(f"Warning: the results that were in {folder} {why}, and are kept in {copy}.")
