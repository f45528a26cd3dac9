"""`regions`: the places that one file of counts covers."""

from typing import Annotated, Any

from epigames.data.files.finding import Files
from epigames.data.files.provenance import concerning
from epigames.errors import located
from epigames.schema.explain import validate
from epigames.schema.fields import UNIQUE_NAMES, Count, Name, Positive, Section, at_most

MOST_REGIONS = 5_000
NO_LOCATION = "local"  # what results call a place without a name


class Region(Section):
    """One row of the table of regions."""

    name: Name
    population: Count | None = None
    bed_limit: Positive | None = None
    problem: str | None = None  # what is wrong with its row


class Regions(Section):
    """The table of regions, and the column that names them in the file of counts."""

    column: Name  # of the file of counts
    rows: Annotated[tuple[Region, ...], at_most(MOST_REGIONS, "regions"), UNIQUE_NAMES]

    @property
    def names(self) -> list[str]:
        return [region.name for region in self.rows]


def read_regions(given: Any, files: Files) -> Any:
    """The key `regions`, with a path replaced by what its file holds."""
    if isinstance(given, dict) and list(given) == ["file"]:
        given = given["file"]
    if not isinstance(given, str):
        return given
    from epigames.data.surveillance.regions import read_region_table

    with located("regions"), concerning("regions"):
        return read_region_table(files.find(given))


def checked_regions(table: Any) -> Regions | None:
    """The validated table, or None if there is none. The counts' files cannot be read without it."""
    return validate(Regions, table, "regions") if isinstance(table, dict) else None
