"""Writes a set of files so that each appears whole, and a failure leaves the earlier ones untouched.

A save goes in three steps, and its hidden files all carry one random mark:

1. Each file is written as a draft, and a spare is kept of any file that it will replace.
2. A plan is written. It says that the drafts are whole, and what they will replace.
3. The drafts take their places, and the hidden files are removed.

An error undoes the save at once. A kill cannot, so the next command calls `recover`.
"""

import errno
import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

import locket

from epigames.errors import InputError

Content: TypeAlias = bytes | Iterable[bytes]

_REMEDIES = {
    errno.ENOSPC: "The disk is full. Free some space, or write to another disk.",
    errno.EDQUOT: "Your share of the disk is full. Free some space, or write to another disk.",
    errno.EFBIG: "The file is larger than this disk or account allows. Write to another disk.",
    errno.EROFS: "The disk is read-only. Choose another folder.",
    errno.EBUSY: "Close the program that holds the file, or choose another folder.",
    errno.EACCES: "Choose a folder that you may write to"
    + (", or close the program that holds the file." if os.name == "nt" else "."),
}
_LOCK = re.compile(r"\.epigames\.([0-9a-f]{8})\.lock")


def write_all(folder: Path, files: Mapping[str, Content], replacing: Collection[str] = ()) -> None:
    """Write all of the files, in their order, or none of them.

    Nothing is overwritten but the files named in `replacing`, which the caller knows to be its own.
    """
    save = _Save(folder, mark=uuid.uuid4().hex[:8])
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with save.locked():
        try:
            for name, content in files.items():
                save.write_draft(name, content, may_replace=name in replacing)
            save.write_plan(files)
            save.place(files)
        finally:
            save.clear(files)


def recover(folder: Path) -> None:
    """Finish each save that was killed after its drafts were whole, and undo any that was killed sooner."""
    try:
        names = [path.name for path in folder.iterdir()]
    except OSError:  # there is no such folder yet, or whoever uses it next will say what is wrong
        return
    for lock in filter(None, map(_LOCK.fullmatch, names)):
        save = _Save(folder, mark=lock[1])
        with suppress(locket.LockError), save.locked():  # one that holds its lock is still at work
            begun = save.begun_files()
            save.finish(begun)
            save.clear(begun)


class _Save:
    """One save's hidden files in a folder."""

    def __init__(self, folder: Path, mark: str) -> None:
        self.folder = folder
        self.mark = mark
        self.lock = folder / f".epigames.{mark}.lock"
        self.plan = folder / f".epigames.{mark}.plan"

    def draft(self, name: str) -> Path:
        return self.folder / f".{name}.{self.mark}.new"

    def spare(self, name: str) -> Path:
        return self.folder / f".{name}.{self.mark}.old"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the save's lock, or raise LockError. The system lets go of it if the process is killed."""
        with ExitStack() as stack:
            stack.callback(self._remove_lock)
            try:
                stack.enter_context(locket.lock_file(str(self.lock), timeout=0))
            except locket.LockError:
                stack.pop_all()
                raise
            except OSError:  # not every file system has locks
                pass
            yield

    def _remove_lock(self) -> None:
        """It stays for as long as the plan does, since `recover` finds a save by its lock."""
        with suppress(OSError):
            if not self.plan.exists():
                self.lock.unlink()

    def write_draft(self, name: str, content: Content, may_replace: bool) -> None:
        path = self.folder / name
        with _writing_to(path):
            with self.draft(name).open("wb") as file:
                file.writelines(pieces(content))
            if os.path.lexists(path):
                if not may_replace:
                    raise not_ours(path)
                _keep_spare(path, self.spare(name))

    def write_plan(self, names: Iterable[str]) -> None:
        with _writing_to(self.folder):
            replaced = {name: _digest(self.folder / name) for name in names}
            self.plan.write_text(json.dumps(replaced), "utf-8")

    def place(self, names: Iterable[str]) -> None:
        """Rename the drafts. If one cannot take its place, the files that the others replaced are put back."""
        try:
            for name in names:
                with _writing_to(self.folder / name):
                    self.draft(name).replace(self.folder / name)
        except BaseException:
            for name in names:
                self._put_back(name)
            raise

    def _put_back(self, name: str) -> None:
        if self.draft(name).exists():  # it never took its place
            return
        if self.spare(name).exists():
            self.spare(name).replace(self.folder / name)
        else:
            (self.folder / name).unlink()

    def begun_files(self) -> set[str]:
        """The names of the files that have a draft or a spare."""
        hidden = re.compile(rf"\.(.+)\.{self.mark}\.(new|old)")
        matches = (hidden.fullmatch(path.name) for path in self.folder.iterdir())
        return {match[1] for match in matches if match}

    def finish(self, begun: Collection[str]) -> None:
        """Place the drafts that are left, if there is a whole plan. A file that was changed since the kill stays."""
        try:
            replaced: dict[str, str | None] = json.loads(self.plan.read_bytes())
        except (FileNotFoundError, ValueError):
            return
        for name, digest in replaced.items():
            path = self.folder / name
            with _writing_to(path):
                if name in begun and self.draft(name).exists() and _digest(path) in (digest, None):
                    self.draft(name).replace(path)

    def clear(self, names: Collection[str]) -> None:
        """The plan goes first, so that it never stands for only some of the drafts."""
        for path in (self.plan, *map(self.draft, names), *map(self.spare, names)):
            with suppress(OSError):
                path.unlink()


@contextmanager
def _writing_to(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unwritable(place, error) from None


def _digest(path: Path) -> str | None:
    """A checksum of the file, or None if there is no such file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def pieces(content: Content) -> Iterable[bytes]:
    return [content] if isinstance(content, bytes) else content


def not_ours(path: Path) -> InputError:
    return InputError(
        f"{path}: saving here would overwrite this file, which epigames did not write, or which has changed since. "
        "Use another folder, or move the file."
    )


def unwritable(place: Path | str, error: OSError) -> InputError:
    remedy = _REMEDIES.get(error.errno or 0, "Choose another folder.")
    return InputError(f"{place}: cannot be written ({error.strerror or error}). {remedy}")


def _keep_spare(path: Path, spare: Path) -> None:
    try:
        spare.hardlink_to(path)
    except OSError:  # not every file system has links
        shutil.copyfile(path, spare)
