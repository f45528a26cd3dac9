"""Reads the files that a `groups` scenario names into the scenario itself."""

from typing import Any, Literal

from pydantic import StrictBool

from epigames.data.files import Files
from epigames.errors import located
from epigames.schema.explain import validate
from epigames.schema.fields import Label, Name, Section


class ContactsFile(Section):
    file: Name
    sheet: Label | None = None
    transpose: StrictBool | None = None
    labels: tuple[Name, ...] | None = None


class SizesFile(Section):
    file: Name
    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None


def spelt_out(data: dict[str, Any]) -> dict[str, Any]:
    data = dict(data)
    if isinstance(data.get("sizes"), str):
        data["sizes"] = {"file": data["sizes"]}
    if isinstance(contacts := data.get("contacts"), str | list):
        data["contacts"] = {"file" if isinstance(contacts, str) else "matrix": contacts}
    return data


def with_files_read(data: dict[str, Any], files: Files) -> dict[str, Any]:
    data = dict(data)
    if "contacts" in data:
        data["contacts"] = _contacts(data["contacts"], files)
    if isinstance(data.get("changes"), list):
        data["changes"] = [_change(change, files) for change in data["changes"]]
    contacts = data.get("contacts")
    if isinstance(data.get("sizes"), dict) and isinstance(contacts, dict) and isinstance(contacts.get("matrix"), list):
        from epigames.data.sizes import read_sizes

        keys = validate(SizesFile, data["sizes"], "sizes")
        groups = data.get("groups")
        labels = [str(label) for label in contacts["labels"]] if isinstance(contacts.get("labels"), list) else []
        names = [str(g.get("name")) for g in groups if isinstance(g, dict)] if isinstance(groups, list) else []
        # Sizes go in the groups' order. Groups that are not named as the matrix's are in the matrix's order.
        labels = names if not labels or set(names) == set(labels) else labels
        with located("sizes"):
            data["sizes"] = read_sizes(files.find(keys.file), len(contacts["matrix"]), labels, keys.sheet, keys.decimal)
    return data


def _contacts(table: Any, files: Files) -> Any:
    if not isinstance(table, dict) or not {"file", "sheet"} & set(table):
        return table
    from epigames.data.contacts import read_contacts

    keys = validate(ContactsFile, table, "contacts")
    with located("contacts"):
        found = read_contacts(files.find(keys.file), keys.sheet)
    read = {
        "matrix": found.matrix.tolist(),
        "labels": list(keys.labels or found.labels or ()) or None,
        "transpose": keys.transpose,
    }
    return {key: value for key, value in read.items() if value is not None}


def _change(change: Any, files: Files) -> Any:
    """A change of contacts, such as closing schools, may name a file too."""
    if not isinstance(change, dict) or not isinstance(values := change.get("set"), dict):
        return change
    inner = {key.removeprefix("contacts."): values[key] for key in values if str(key).startswith("contacts.")}
    table = spelt_out(values).get("contacts", inner if "file" in inner else None)
    if table is None:
        return change
    rest = {key: value for key, value in values.items() if str(key).partition(".")[0] != "contacts"}
    return change | {"set": rest | {"contacts": _contacts(table | inner if isinstance(table, dict) else table, files)}}
