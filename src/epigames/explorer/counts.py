"""Puts an uploaded file of counts into a scenario."""

import re
import tempfile
from pathlib import Path, PureWindowsPath

import epigames as eg
from epigames.scenario.scenario import MAX_MEGABYTES
from epigames.scenario.toml import parse_value

KINDS = ("admissions", "cases", "deaths", "beds")
LONGEST_NAME = 60


def has_counts(scenario: eg.Scenario) -> bool:
    data = scenario.data if scenario.model == "outbreak" else None
    return any(getattr(data, kind, None) for kind in KINDS)


def _safe_name(uploaded: str) -> str:
    """The uploaded file's name, without any folder or character that a file system might refuse."""
    name = re.sub(r"[^\w. -]", "_", PureWindowsPath(uploaded).name)
    return name[-LONGEST_NAME:].strip(". ") or "counts.csv"


def with_counts(opened: eg.Scenario, kind: str, name: str, content: bytes, people: str, beds: str) -> eg.Scenario:
    """The `opened` scenario with these counts in place of its own. If it has none, the flu example takes its place.

    `people` and `beds` are as the user typed them.
    """
    if kind not in KINDS:
        raise eg.InputError(f'"{kind}" is no kind of count. Choose admissions, cases, deaths or beds.')
    name = _safe_name(name)
    if len(content) > MAX_MEGABYTES * 1_000_000:
        raise eg.InputError(
            f"{name}: the page takes files of up to {MAX_MEGABYTES} MB. Give this one to `epigames forecast`."
        )
    scenario = opened if has_counts(opened) else eg.load("flu").set({"title": f"{name}, read as seasonal flu"})
    values: dict[str, object] = {
        f"data.{other}": None for other in KINDS if other != kind and getattr(scenario.data, other)
    }
    values["population"] = parse_value(people)
    if beds:
        values["policy.bed_limit"] = parse_value(beds)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(content)
        values[f"data.{kind}"] = {"file": str(path)}
        try:
            return scenario.set(values)
        except eg.InputError as error:
            # The message should name neither our temporary folder nor the scenario.
            _, _, fault = str(error).replace(str(path), name).rpartition("values set): ")
            hint = "To give options for reading it, use `epigames forecast` or a scenario file."
            raise eg.InputError(f"{fault} {hint}") from None
