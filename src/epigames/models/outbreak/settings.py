"""The settings in which people meet, such as home and school: their keys, their files, and a country's."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, TypeAlias

from pydantic import AfterValidator

from epigames.data.files.finding import Files
from epigames.data.population import countries
from epigames.data.population.reciprocity import MAX_GROUPS
from epigames.errors import InputError, located
from epigames.models.contacts import Contacts, as_table, contacts_read, with_contacts_changed
from epigames.schema.explain import validate
from epigames.schema.fields import PLAIN_NAMES, BadValue, Name, NonNegative, Section, Seed, at_most, show

MAX_SETTINGS = 16
USUAL_AGES = (0, 5, 18, 65)


class SettingContacts(Contacts):
    """One setting's contacts, which may all be 0."""

    MAY_BE_EMPTY: ClassVar[bool] = True


class Setting(Section):
    """A table of `[settings]`: a kind of place in which people meet."""

    contacts: SettingContacts
    open: NonNegative = 1.0  # a factor on its contacts

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        return dict(_spelt_out(table))


def _checked_bands(ages: tuple[int, ...]) -> tuple[int, ...]:
    if ages[0] != 0 or any(younger >= older for younger, older in pairwise(ages)) or ages[-1] > countries.OLDEST:
        raise BadValue("", f"give each band's first year, rising from 0 to at most {countries.OLDEST}: [0, 5, 18, 65].")
    return ages


Settings: TypeAlias = Annotated[dict[Name, Setting], at_most(MAX_SETTINGS, "settings"), PLAIN_NAMES]
Ages: TypeAlias = Annotated[tuple[Seed, ...], at_most(MAX_GROUPS, "age bands"), AfterValidator(_checked_bands)]


class _Place(Section):
    """A country, and the age bands into which its people are grouped."""

    country: Name
    ages: Ages = USUAL_AGES

    @property
    def mark(self) -> str:
        """What `filled_from` holds once this place's data is in the scenario."""
        return f"{self.country}, ages {', '.join(map(str, self.ages))}"


def band_names(ages: tuple[int, ...]) -> list[str]:
    """Names such as "5-17" and "65+", from each band's first year."""
    closed = [f"{first}-{after - 1}" if after > first + 1 else str(first) for first, after in pairwise(ages)]
    return [*closed, f"{ages[-1]}+"]


def _spelt_out(setting: Any) -> Any:
    """One setting, with its contacts as a table. A single number is short for the matrix of one group."""
    if not isinstance(setting, dict) or "contacts" not in setting:
        return setting
    contacts = setting["contacts"]
    if type(contacts) in (int, float):
        contacts = [[contacts]]
    return setting | {"contacts": as_table(contacts)}


def _tables(data: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The settings that are tables. A fault in any other is left for validation to report."""
    settings = data.get("settings")
    if not isinstance(settings, dict):
        return {}
    return {name: each for name, each in settings.items() if isinstance(each, dict)}


def _with_settings(data: dict[str, Any], changed: Mapping[str, Any]) -> dict[str, Any]:
    return data | {"settings": data.get("settings", {}) | changed} if changed else data


def spelt_out(data: dict[str, Any]) -> dict[str, Any]:
    """The unchecked keys, with every setting's contacts as a table."""
    return _with_settings(data, {name: _spelt_out(setting) for name, setting in _tables(data).items()})


def with_files_read(data: dict[str, Any], files: Files) -> dict[str, Any]:
    """The unchecked keys, with the settings' files and the country's data read into them."""
    read = {
        name: setting | {"contacts": contacts_read(setting["contacts"], files, f"settings.{name}.contacts")}
        for name, setting in _tables(data).items()
        if "contacts" in setting
    }
    data = _with_country(_with_settings(data, read))
    for name in _tables(data):
        data = with_contacts_changed(data, files, f"settings.{name}.contacts")
    return data


def first_contacts(data: Mapping[str, Any]) -> Any:
    """The table of contacts that says which groups there are: one that names them, if any does."""
    tables = [each["contacts"] for each in _tables(data).values() if isinstance(each.get("contacts"), dict)]
    return max(tables, key=lambda table: "labels" in table, default=None)


def make_way(data: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, ready for these values to be set. Another country, or other ages, replace the contacts and sizes."""
    if (values.get("country") or values.get("ages")) and values.get("country", data.get("country")):
        return _without_place(data)
    return data


def _without_place(data: dict[str, Any]) -> dict[str, Any]:
    """The keys without the contacts and sizes of a country.

    A population of the user's own stays, and so does how far each setting is open.
    """
    outdated = {"contacts", "sizes", "filled_from"}
    sizes = data.get("sizes")
    if "filled_from" in data and isinstance(sizes, list) and all(type(size) in (int, float) for size in sizes):
        is_the_countrys = data.get("population") == round(sum(sizes))
        if is_the_countrys:
            outdated.add("population")
    emptied = {
        name: {key: value for key, value in setting.items() if key != "contacts"}
        for name, setting in _tables(data).items()
        if name in countries.SETTINGS
    }
    return _with_settings({key: value for key, value in data.items() if key not in outdated}, emptied)


def _with_country(data: dict[str, Any]) -> dict[str, Any]:
    """The keys, with the country's data wherever they have none of their own.

    The data is copied in, so a saved scenario does not need the package that supplied it.
    """
    if "country" not in data:
        return {key: value for key, value in data.items() if key != "filled_from"}
    place = validate(_Place, {key: data[key] for key in ("country", "ages") if key in data})
    if data.get("filled_from") == place.mark or not isinstance(data.get("settings", {}), dict):
        return data
    if "filled_from" in data:
        data = _without_place(data)
    named = show("country", place.country)
    if "contacts" in data:
        raise InputError(f"{named}: contacts is given too, and the country would replace it. Keep one of the two.")
    given = _tables(data)
    for name in sorted(given.keys() - set(countries.SETTINGS)):
        if "contacts" not in given[name]:
            known = ", ".join(countries.SETTINGS)
            raise InputError(f"settings.{name}: a country has only {known}. Use one of those, or add its contacts.")
    lacking = [name for name in countries.SETTINGS if "contacts" not in given.get(name, ())]
    if not lacking and "sizes" in data:
        raise InputError(f"{named}: sizes and all of its settings are given too. Remove those, or the country.")
    with located(named):
        found = countries.in_bands(place.country, place.ages)
    filled = {name: given.get(name, {}) | {"contacts": {"matrix": found.contacts[name].tolist()}} for name in lacking}
    people = {} if "sizes" in data else {"sizes": found.sizes.tolist(), "population": round(found.sizes.sum())}
    return people | _with_settings(data, filled) | {"ages": list(place.ages), "filled_from": place.mark}
