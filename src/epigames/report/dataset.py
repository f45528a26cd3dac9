"""Daily columns as an xarray Dataset."""

from collections.abc import Mapping
from itertools import product

import pandas as pd

try:
    import xarray as xr
except ImportError as error:
    raise ImportError("to_xarray needs the xarray package. Install it with: pip install xarray") from error


def dataset(frame: pd.DataFrame, dimensions: Mapping[str, Mapping[str, list[str]]], title: str) -> xr.Dataset:
    """A Dataset in which each family of columns `NAME:LABEL` is one variable.

    `dimensions` gives each family's dimensions, and their labels. A combination of labels with no column is NaN.
    """
    unlabelled = [name for name in frame.columns if ":" not in name and name not in ("day", "date")]
    data = xr.Dataset({name: ("day", frame[name].to_numpy()) for name in unlabelled}, attrs={"title": title})
    data.coords["day"] = frame["day"].to_numpy()
    if "date" in frame:
        data.coords["date"] = ("day", frame["date"].to_numpy())
    for family, labels in dimensions.items():
        columns = [":".join((family, *key)) for key in product(*labels.values())]
        shape = (len(frame), *map(len, labels.values()))
        values = frame.reindex(columns=columns).to_numpy().reshape(shape)
        first_dimension = next(iter(labels))
        name = f"{family}_by_{first_dimension}" if family in unlabelled else family
        data[name] = (("day", *labels), values)
        data.coords.update(dict(labels))
    return data
