"""The public, immutable scenario."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from epigames.activity import doing
from epigames.attributes import Key
from epigames.data.files.finding import Files
from epigames.data.files.provenance import Provenance, concerning, recorded_in
from epigames.data.files.text import decode, read_text
from epigames.errors import InputError, located
from epigames.models import model_named
from epigames.scenario import basing, bundled, toml
from epigames.schema import surveillance
from epigames.schema.code import without_code
from epigames.schema.dotted import with_values
from epigames.schema.explain import validate
from epigames.schema.fields import show
from epigames.schema.spec import FORMAT, Spec, plain
from epigames.wording import suggest

if TYPE_CHECKING:
    import datetime

    from epigames.scenario import tables

MAX_MEGABYTES = 5
MAX_SAVED_MEGABYTES = 500  # a saved scenario holds the rows of its files, perhaps for many regions and vintages
_HERE = Files((Path(),))


class Scenario:
    """A checked, immutable scenario.

    The keywords are the keys of a scenario file, with dicts for tables. They read back as attributes, such as
    `scenario.policy.budget`. A wrong key or value raises `InputError`.
    """

    __slots__ = ("_files", "_provenance", "_source", "_spec")
    _spec: Spec
    _source: str  # what an error message calls it
    _files: Files  # where a path that is set later is looked for
    _provenance: Provenance

    format: Key[int] = Key()
    model: Key[str] = Key()
    title: Key[str] = Key()
    days: Key[int] = Key()
    start_date: Key[datetime.date | None] = Key()
    population: Key[int | None] = Key()
    currency: Key[str] = Key()
    changes: Key[tuple[tables.Change, ...]] = Key()
    disease: Key[tables.Disease] = Key()
    start: Key[tables.Start] = Key()
    # A table that the scenario lacks is None. `| Any` spares the reader a test for that.
    strategies: Key[tuple[tables.Strategy, ...] | Any] = Key()
    behaviour: Key[tables.Behaviour | Any] = Key()
    policy: Key[tables.Policy | Any] = Key()
    operation: Key[tables.Operation | Any] = Key()
    finite: Key[tables.Finite | Any] = Key()
    data: Key[tables.Data | Any] = Key()
    fit: Key[surveillance.Fitting | Any] = Key()
    contacts: Key[tables.Contacts] = Key()
    sizes: Key[tuple[float, ...] | Any] = Key()
    groups: Key[tuple[tables.Group, ...] | Any] = Key()
    protection: Key[tables.Protection | Any] = Key()
    network: Key[tables.Network] = Key()
    news: Key[tables.News | Any] = Key()
    hospital: Key[tables.Hospital | Any] = Key()
    compartments: Key[dict[str, tables.Compartment] | Any] = Key()
    flows: Key[tuple[tables.Flow, ...] | Any] = Key()
    actions: Key[tuple[tables.Action, ...] | Any] = Key()
    settings: Key[dict[str, tables.Setting] | Any] = Key()
    country: Key[str | None] = Key()
    ages: Key[tuple[int, ...] | Any] = Key()
    regions: Key[tables.Regions | Any] = Key()
    options: Key[tuple[tables.Option, ...] | Any] = Key()
    value: Key[tables.Worth | Any] = Key()
    illustrative: Key[dict[str, Any] | Any] = Key()
    filled_from: Key[str | None] = Key()
    uncertain: Key[dict[str, Any] | Any] = Key()
    equations: Key[Any] = Key()
    parameters: Key[dict[str, Any]] = Key()
    infected: Key[tuple[str, ...]] = Key()

    def __init__(self, **keys: Any) -> None:
        provenance = Provenance()
        spec = _checked(plain(keys), _HERE, provenance)
        self.__setstate__((spec, "", _HERE, provenance))

    @classmethod
    def _of(cls, data: Mapping[str, Any], source: str, files: Files, provenance: Provenance) -> Self:
        """Check these keys, reading any files that they name."""
        with located(source):
            spec = _checked(data, files, provenance)
        return cls._assembled(spec, source, files, provenance)

    @classmethod
    def _assembled(cls, spec: Spec, source: str, files: Files, provenance: Provenance) -> Self:
        """A scenario of keys that are checked already."""
        scenario = cls.__new__(cls)
        scenario.__setstate__((spec, source, files, provenance))
        return scenario

    def _unnamed(self) -> Self:
        """The same scenario, with errors that do not begin with the file's name."""
        return self._assembled(self._spec, "", self._files, self._provenance)

    def _with_spec(self, spec: Spec, provenance: Provenance) -> Self:
        """A scenario that was made from this one, such as a region's."""
        return self._assembled(spec, self._source, self._files, provenance)

    def set(self, values: Mapping[str, Any]) -> Self:
        """Change some keys.

        Args:
            values: Dotted keys with their new values. None removes a key.

        Returns:
            A checked copy.

        Example:
            >>> eg.load("city").set({"strategies.masks.cost": 0.3}).strategies[1].cost
            0.3
        """
        source = _changed(self._source)
        with located(source):
            self._spec.check_settable(values)
            data = with_values(self._spec.make_way(self.to_dict(), values), surveillance.in_order(plain(values)))
        return self._of(data, source, _also_here(self._files), self._provenance.after_setting(values))

    def to_dict(self) -> dict[str, Any]:
        """The keys with their defaults filled in. `Scenario(**scenario.to_dict())` is an equal scenario."""
        return self._spec.to_dict()

    def to_toml(self) -> str:
        """The text of a scenario file that loads to an equal scenario."""
        return toml.written(without_code(self.to_dict()))

    def _key(self, key: str) -> Any:
        """A copy of one top-level key's value, which is what an attribute gives."""
        if key.startswith("_"):
            raise AttributeError(key)
        if key not in self._spec.known_keys():
            raise AttributeError(f'a scenario has no "{key}". {suggest(key, self._spec.known_keys())}')
        return copy.deepcopy(getattr(self._spec, key))

    if not TYPE_CHECKING:  # a type checker rejects an unknown name itself
        __getattr__ = _key

    def __setattr__(self, key: str, value: Any) -> None:
        raise AttributeError(f'a scenario is immutable. Use scenario.set({{"{key}": ...}}), which returns a copy.')

    def __getstate__(self) -> tuple[Any, ...]:
        return self._spec, self._source, self._files, self._provenance

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # A scenario that release 0.1.0 pickled has no provenance.
        for name, value in zip(("_spec", "_source", "_files", "_provenance"), (*state, Provenance()), strict=False):
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self._spec.model, self._spec.title, self._spec.days))

    def __repr__(self) -> str:
        return f"<Scenario {self._spec.title!r}: {self._spec.model}, {self._spec.days} days>"


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read and check a scenario.

    Args:
        source: The path of a scenario file, or the name of an example. A file wins over an example of the same name.

    Returns:
        The `Scenario`, with the contents of any file that it names.

    Example:
        >>> eg.load("city").policy.budget
        1.0
    """
    return load_with(source, {})


def loads(content: str | bytes, name: str = "") -> Scenario:
    """Parse a scenario's text. It may read no file, even through a later `set`, so it suits text from other people.

    Args:
        content: TOML, as text or bytes.
        name: What error messages call it.

    Returns:
        The `Scenario`.

    Example:
        >>> eg.loads(eg.load("city").to_toml()).days
        1095
    """
    raw = content.encode(errors="surrogatepass") if isinstance(content, str) else content
    with located(name):
        if len(raw) > MAX_MEGABYTES * 1_000_000:
            raise InputError(f"the scenario is past the limit of {MAX_MEGABYTES} MB. Use a smaller one.")
        text = decode(raw, name or "the scenario")
    return from_text(text, name, Files(()), {})


def load_with(source: str | os.PathLike[str], values: Mapping[str, Any]) -> Scenario:
    """Load and set keys in one go, so that `values` can mend or complete the file."""
    name = os.fspath(source)
    path = Path(name)
    with located(name):
        if name in bundled.names() and not os.path.isfile(name):  # noqa: PTH113 (never raises, unlike Path.is_file)
            path = bundled.path_of(name)
        elif not os.path.exists(name) and path.name == name and not path.suffix:  # noqa: PTH110
            raise InputError(f"there is no such file or example. {suggest(name, bundled.names())}")
        is_saved = path.with_name("summary.json").is_file()
        text = read_text(path, MAX_SAVED_MEGABYTES if is_saved else MAX_MEGABYTES)
    with doing(f"Loading {path.name}"):
        return from_text(text, name, Files((path.parent.absolute(),)), values, path.absolute())


def loads_beside(text: str, folder: Path, values: Mapping[str, Any]) -> Scenario:
    """Parse a scenario's text as if it were a file in that folder, and set `values`."""
    return from_text(text, "", Files((folder,)), values)


def from_text(text: str, name: str, files: Files, values: Mapping[str, Any], path: Path | None = None) -> Scenario:
    """Parse a scenario's text, take in its base, set `values` and check the result. `name` is for errors."""
    with located(name):
        data = toml.parse(text)
        if "format" not in data and "format" not in values:
            raise InputError(f"format is missing: a scenario file says which it uses. Begin it with format = {FORMAT}.")
        data = basing.with_base(data)
    if values:
        name = _changed(name)
        files = _also_here(files)
        with located(name):
            spec = model_named(values.get("model", data.get("model"))).spec
            data = spec.make_way(spec.spelt_out(surveillance.spelt_out(data)), values)
            data = with_values(data, surveillance.in_order(values))
    return Scenario._of(data, name, files, Provenance(path))


def _also_here(files: Files) -> Files:
    """The folders with the working folder added: a path that is typed in may be relative to that too."""
    return Files(tuple(dict.fromkeys((*files.folders, Path())))) if files.folders else files


def _changed(source: str) -> str:
    """What errors call a scenario once values have been set."""
    suffix = " (with values set)"
    return source and source.removesuffix(suffix) + suffix


def _checked(data: Mapping[str, Any], files: Files, provenance: Provenance) -> Spec:
    """Read the files that the keys name, adding them to `provenance`, and validate the whole."""
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{show('format', data['format'])}: this release reads format {FORMAT}. Write format = {FORMAT}, or "
            "upgrade epigames if a newer release wrote the file."
        )
    kind = model_named(data.get("model")).spec
    with recorded_in(provenance), concerning("contacts", "settings", "sizes", "network"):
        keys = surveillance.with_files_read(dict(data), files)
        keys = kind.with_files_read(kind.spelt_out(keys), files)
    spec = validate(kind, keys)
    spec.check_whole()
    return spec
