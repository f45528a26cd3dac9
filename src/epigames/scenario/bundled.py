"""The example scenarios that ship with the package."""

import tomllib
from pathlib import Path

from epigames.errors import InputError
from epigames.wording import suggest

FOLDER = Path(__file__).parent / "examples"


def names() -> list[str]:
    """The names of the examples."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def path_of(name: str) -> Path:
    """The file of an example, or of a CSV that an example reads."""
    if name in [path.name for path in FOLDER.glob("*.csv")]:  # the data that an example names
        return FOLDER / name
    if name not in names():
        raise InputError(f'there is no example "{name}". {suggest(name, names())}')
    return FOLDER / f"{name}.toml"


def examples() -> dict[str, str]:
    """List the bundled scenarios.

    Returns:
        Each one's name, which `load` and `run` accept, with its title.

    Example:
        >>> eg.examples()["city"]
        'An illustrative city eases its measures'
    """
    return {name: tomllib.loads(path_of(name).read_text(encoding="utf-8"))["title"] for name in names()}
