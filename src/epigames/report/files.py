"""Writes a set of files so that each appears whole, and a failure leaves the earlier ones untouched."""

import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from epigames.errors import InputError


def write_all(folder: Path, files: Mapping[str, bytes | Iterable[bytes]]) -> None:
    """Every file is written under a draft name first. If one then cannot take its place, the others are put back."""
    mark = uuid.uuid4().hex[:8]
    drafts = {folder / name: folder / f".{name}.{mark}.new" for name in files}
    spares = {path: draft.with_suffix(".old") for path, draft in drafts.items()}
    placed: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for (path, draft), content in zip(drafts.items(), files.values(), strict=True):
            with draft.open("wb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
            if path.exists():
                _keep_spare(path, spares[path])
        for path, draft in drafts.items():
            draft.replace(path)
            placed.append(path)
    except BaseException as error:
        for path in placed:
            if spares[path].exists():
                spares[path].replace(path)
            else:
                path.unlink()
        if isinstance(error, OSError):
            raise InputError(
                f"{folder}: cannot write {error.filename or 'there'} ({error.strerror}). Choose another folder, or "
                "close the program that holds the file."
            ) from None
        raise
    finally:
        for path in (*drafts.values(), *spares.values()):
            with suppress(OSError):
                path.unlink()


def _keep_spare(path: Path, spare: Path) -> None:
    try:
        spare.hardlink_to(path)
    except OSError:  # not every file system has links
        spare.write_bytes(path.read_bytes())
