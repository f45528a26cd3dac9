"""The `contacts` and `sizes` keys of the models with groups, and the files that they may name."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import StrictBool, model_validator

from epigames.arrays import Array
from epigames.data.files.finding import Files
from epigames.data.population.reciprocity import MAX_GROUPS
from epigames.errors import InputError, located
from epigames.schema.dotted import flatten
from epigames.schema.explain import validate
from epigames.schema.fields import BadValue, Label, Name, NonNegative, Section, at_most


class Contacts(Section):
    """A square matrix of contacts between groups, with the groups' labels."""

    MAY_BE_EMPTY: ClassVar[bool] = False

    matrix: Annotated[tuple[tuple[NonNegative, ...], ...], at_most(MAX_GROUPS, "groups")]
    labels: tuple[Name, ...] | None = None
    transpose: StrictBool = False

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*cls.model_fields, "file", "sheet"]

    @model_validator(mode="after")
    def _is_square(self) -> Self:
        count = len(self.matrix)
        for index, row in enumerate(self.matrix):
            if len(row) != count:
                raise BadValue(f"matrix.{index}", f"this row has {len(row)} cells, of {count} rows. Make it square.")
        if not (self.MAY_BE_EMPTY or np.any(self.matrix)):
            raise BadValue("matrix", "nobody meets anybody. Give some contacts.")
        if self.labels and not len(self.labels) == len(set(self.labels)) == count:
            raise BadValue("labels", f"the matrix has {count} groups. Give as many different labels.")
        return self

    @property
    def names(self) -> list[str]:
        """The groups' labels, or else their numbers from 1."""
        return list(self.labels or (str(i + 1) for i in range(len(self.matrix))))

    @property
    def oriented(self) -> Array:
        """The matrix, with a row for the person making the contact."""
        return np.ascontiguousarray(np.transpose(self.matrix) if self.transpose else self.matrix)


class ContactsFile(Section):
    """The keys of contacts that are to be read from a file."""

    file: Name
    sheet: Label | None = None
    transpose: StrictBool | None = None
    labels: tuple[Name, ...] | None = None


class SizesFile(Section):
    """The keys of group sizes that are to be read from a file."""

    file: Name
    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None


def as_table(contacts: Any) -> Any:
    """A path or a bare matrix, as the table that it is short for."""
    if isinstance(contacts, str):
        return {"file": contacts}
    if isinstance(contacts, list):
        return {"matrix": contacts}
    return contacts


def spelt_out(data: dict[str, Any]) -> dict[str, Any]:
    """A copy of the unchecked keys, with the short forms of `sizes` and `contacts` as tables."""
    data = dict(data)
    if isinstance(data.get("sizes"), str):
        data["sizes"] = {"file": data["sizes"]}
    if "contacts" in data:
        data["contacts"] = as_table(data["contacts"])
    return data


def with_files_read(data: dict[str, Any], files: Files, other_contacts: Any = None) -> dict[str, Any]:
    """A copy of the unchecked keys, with the files of contacts and of sizes read into them.

    `other_contacts` says which groups there are, in a scenario that has no `contacts`.
    """
    data = with_contacts_changed(data, files, "contacts")
    if "contacts" in data:
        data["contacts"] = contacts_read(data["contacts"], files, "contacts")
    contacts = data.get("contacts", other_contacts)
    if data.get("sizes") is not None and isinstance(contacts, dict) and isinstance(contacts.get("matrix"), list):
        data |= _sizes(data["sizes"], data.get("groups"), contacts, files)
    return data


def _sizes(sizes: Any, groups: Any, contacts: dict[str, Any], files: Files) -> dict[str, Any]:
    """The keys to set, once any file of sizes is read.

    Where the groups are in another order than the matrix, a bare list could follow either order. So it is refused,
    and the sizes from a file go into the groups' own tables.
    """
    labels = [str(label) for label in contacts["labels"]] if isinstance(contacts.get("labels"), list) else []
    names = [str(group.get("name")) for group in groups if isinstance(group, dict)] if isinstance(groups, list) else []
    reordered = names != labels and sorted(names) == sorted(labels) and len(names) == len(groups)
    if reordered and (isinstance(sizes, list) or any("size" in group for group in groups)):
        raise InputError(
            "sizes: the groups are in another order than the matrix, so it is unclear whose each size is. Leave it "
            "out and give each group a size, or list the groups in the matrix's order."
        )
    if not isinstance(sizes, dict):
        return {}
    from epigames.data.population.sizes import read_sizes

    keys = validate(SizesFile, sizes, "sizes")
    with located("sizes"):
        read = read_sizes(files.find(keys.file), len(contacts["matrix"]), labels or names, keys.sheet, keys.decimal)
    if reordered:
        sized = [group | {"size": read[labels.index(str(group["name"]))]} for group in groups]
        return {"sizes": None, "groups": sized}
    return {"sizes": read}


def contacts_read(table: Any, files: Files, key: str) -> Any:
    """A table of contacts, with the file that it names read into it. `key` is its place, for errors."""
    if not isinstance(table, dict) or not {"file", "sheet"} & set(table):
        return table
    from epigames.data.population.contacts import read_contacts

    keys = validate(ContactsFile, table, key)
    with located(key):
        found = read_contacts(files.find(keys.file), keys.sheet)
    read = {
        "matrix": found.matrix.tolist(),
        "labels": list(keys.labels or found.labels or ()) or None,
        "transpose": keys.transpose,
    }
    return {name: value for name, value in read.items() if value is not None}


def with_contacts_changed(data: dict[str, Any], files: Files, key: str) -> dict[str, Any]:
    """A copy of the keys, with the file read for any change of the contacts under `key`."""
    changes = data.get("changes")
    if not isinstance(changes, list):
        return dict(data)
    return data | {"changes": [_change_read(change, files, key) for change in changes]}


def _change_read(change: Any, files: Files, key: str) -> Any:
    """One change, with its contacts read. It may set `key` whole, or its parts, such as `contacts.file`."""
    if not isinstance(change, dict) or not isinstance(change.get("set"), dict):
        return change
    values = dict(flatten(change["set"]))
    inner = {name.removeprefix(f"{key}."): values[name] for name in values if name.startswith(f"{key}.")}
    table = as_table(values.get(key, inner if "file" in inner else None))
    if table is None:
        return change
    rest = {name: value for name, value in values.items() if not f"{name}.".startswith(f"{key}.")}
    if isinstance(table, dict):
        table = table | inner
    return change | {"set": rest | {key: contacts_read(table, files, key)}}
