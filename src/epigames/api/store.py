"""A run as a folder of files, and back."""

import json
from pathlib import Path

from pydantic import ValidationError

from epigames.data.text import read_text
from epigames.errors import InputError, located
from epigames.models import model_named
from epigames.models.interface import Columns, Run
from epigames.models.summary import Record, Summary
from epigames.report import series
from epigames.report.files import write_all
from epigames.scenario.scenario import Scenario, load
from epigames.schema.spec import Spec

HEADER = "# Written by epigames: the scenario behind the results in this folder. The next run here replaces it.\n"
MAX_MEGABYTES = 2_000


def to_json(record: Record) -> str:
    return json.dumps(record.model_dump(mode="json"), indent=2, allow_nan=False) + "\n"


def check_folder(folder: Path) -> None:
    """Refuse a folder in which saving would destroy a scenario that someone wrote."""
    existing = folder / "scenario.toml"
    with located(str(existing)):
        if existing.is_file() and not read_text(existing, MAX_MEGABYTES).startswith(HEADER.partition(":")[0]):
            raise InputError("saving here would overwrite this file, which epigames did not write. Use another folder.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder to write into.")


def save(scenario: Scenario, run: Run[Spec, Summary], folder: Path) -> None:
    from epigames.report.page import page

    check_folder(folder)
    text, start_date = scenario.to_toml(), run.spec.start_date
    files = {
        "scenario.toml": (HEADER + text).encode(),
        "series.csv": series.to_csv(run.series, start_date),
        "baselines.csv": series.to_csv({"day": run.series["day"], **run.baselines}, start_date),
        "report.html": page(model_named(run.spec.model).tell(run), run.summary.warnings, text).encode(),
        "summary.json": to_json(run.summary).encode(),
    }
    write_all(folder, files)


def read(folder: Path) -> tuple[Scenario, Run[Spec, Summary]]:
    scenario = load(folder / "scenario.toml")
    spec = scenario._spec

    def columns(name: str) -> Columns:
        with located(str(folder / name)):
            return series.from_csv(read_text(folder / name, MAX_MEGABYTES), spec.days)

    with located(str(folder / "summary.json")):
        text = read_text(folder / "summary.json", MAX_MEGABYTES)
        try:
            summary = model_named(spec.model).summary.model_validate_json(text)
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(
                f"it is not as epigames wrote it ({'.'.join(map(str, fault['loc'])) or 'JSON'}: {fault['msg']}). "
                "Run its scenario.toml again."
            ) from None
    baselines = {name: column for name, column in columns("baselines.csv").items() if name != "day"}
    return scenario, Run(spec, summary, columns("series.csv"), baselines)
