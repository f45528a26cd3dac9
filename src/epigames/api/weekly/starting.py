"""Makes the folder for a place."""

import json
import os
from pathlib import Path
from typing import Any, cast

from epigames.api.weekly import payments
from epigames.control.keys import PredictivePolicy
from epigames.errors import InputError, located
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.files import recover, write_all
from epigames.scenario import bundled, toml
from epigames.scenario.scenario import load, loads_beside
from epigames.schema.dotted import flatten

PLACE = "place.toml"
ADMISSIONS = "data.admissions"

_HEAD = """\
# Each week, put the new counts in the file below, and run `epigames week` on this folder.
format = 1
based_on = {example}    # every key that is not here is this example's. `epigames examples {plain}` prints them
title = {title}
population = {population}

[data]
{admissions}
paid = "{paid}"    # `epigames week --paid` adds to it. If you paid other sums, edit it

[policy]
bed_limit = {bed_limit}
risk = {risk:g}    # the chance of exceeding it, in the rest of the season, that you accept
"""
_STAY = """
# The values below are illustrative, and the reports say so until you replace them. See docs/numbers.md.
[hospital]
stay_days = {stay:g}    # the mean stay. The beds are in proportion to it
"""
_STRATEGIES = """
# "reduction" is the share of transmission that a measure would remove if everyone took it.
# "cost" is the daily reward at which a person would just as soon take it as not.
"""
_BEHAVIOUR = """
[behaviour]
max_rate = {max_rate:g}    # the largest share of people who switch in a day

[uncertain]
# The share who switch in a day, for each unit of money a day that they would gain.
"behaviour.sensitivity" = {sensitivity}
"""


def _quoted(text: str) -> str:
    """The text as a TOML string. JSON's escapes are TOML's too."""
    return json.dumps(text, ensure_ascii=False)


def _admissions(file: str, reading: dict[str, Any]) -> str:
    """The lines under [data] that name the file, and say how it is read."""
    lines = [f"admissions.file = {_quoted(file)}"]
    for key, value in flatten(reading):
        parts = key.removeprefix(f"{ADMISSIONS}.").split(".", maxsplit=1)  # a heading after `where` may hold dots
        written = json.dumps(value, default=str, ensure_ascii=False)
        lines.append(f"admissions.{'.'.join(map(_quoted, parts))} = {written}")
    return "\n".join(lines)


def _from_folder(file: Path, folder: Path) -> str:
    """The file's path, as a scenario in that folder names it."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def _to_replace(example: str) -> str:
    """The tables of the example's illustrative values that a user should replace first."""
    keys = toml.parse(bundled.path_of(example).read_text("utf-8"))
    text = _STAY.format(stay=keys["hospital"]["stay_days"]) if "hospital" in keys else ""
    tables = (f"[[strategies]]\n{toml.written(strategy)}" for strategy in keys["strategies"])
    text += _STRATEGIES + "\n".join(tables)
    if sensitivity := keys.get("uncertain", {}).get("behaviour.sensitivity"):
        text += _BEHAVIOUR.format(max_rate=keys["behaviour"]["max_rate"], sensitivity=_quoted(sensitivity))
    return text


def start(folder: Path, example: str, name: str | None, given: dict[str, Any], reading: dict[str, Any]) -> None:
    """Write a place's scenario, based on the example, and its file of payments. A failure writes nothing.

    `given` has the admissions' path, the population and the limit, and `reading` any options for that file. Both are
    by dotted key.
    """
    if others := [key for key in reading if not key.startswith(f"{ADMISSIONS}.") or key == f"{ADMISSIONS}.file"]:
        raise InputError(f"--set {others[0]}: here it only says how to read the counts. Put other keys in {PLACE}.")
    recover(folder)
    if taken := [path for path in (folder / PLACE, folder / payments.FILE) if os.path.lexists(path)]:
        raise InputError(f"{taken[0]}: it is there already. Run `epigames week {folder}`, or name a new folder.")
    with located("--example"):
        base = load(bundled.path_of(example))
        if base.model != "outbreak":
            raise InputError(f'"{example}" has no hospital beds. Choose an outbreak, such as flu, covid or rsv.')
    title = f"{name or folder.resolve().name}: {base.title}"

    def text(admissions: str) -> str:
        return _HEAD.format(
            example=_quoted(example),
            plain=example,
            title=_quoted(title),
            population=json.dumps(given["population"], default=str),
            admissions=_admissions(admissions, reading),
            paid=payments.FILE,
            risk=PredictivePolicy.model_fields["risk"].default,
            bed_limit=json.dumps(given["policy.bed_limit"], default=str),
        ) + _to_replace(example)

    # It is checked before anything is written, with the path as it was typed.
    file = str(given[ADMISSIONS])
    spec = cast(OutbreakSpec, loads_beside(text(file), Path(), {"data.paid": []})._spec)
    last_date, *_ = spec.counts["admissions"].series[-1]
    nothing_paid = {last_date: dict.fromkeys(spec.labels, 0.0)}
    place = text(_from_folder(Path(file), folder))
    write_all(folder, {PLACE: place.encode(), payments.FILE: payments.to_csv(nothing_paid)})
