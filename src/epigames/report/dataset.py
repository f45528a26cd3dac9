"""Daily columns as an xarray Dataset."""

from collections.abc import Mapping
from itertools import product

import pandas as pd

try:
    import xarray as xr
except ImportError as error:
    raise ImportError("to_xarray needs the xarray package. Install it with: pip install xarray") from error


def dataset(frame: pd.DataFrame, dimensions: Mapping[str, Mapping[str, list[str]]], title: str) -> xr.Dataset:
    """Each family of columns `NAME:LABEL` becomes one variable. A combination of labels with no column is NaN."""
    whole = [name for name in frame.columns if ":" not in name and name not in ("day", "date")]
    data = xr.Dataset({name: ("day", frame[name].to_numpy()) for name in whole}, attrs={"title": title})
    data.coords["day"] = frame["day"].to_numpy()
    if "date" in frame:
        data.coords["date"] = ("day", frame["date"].to_numpy())
    for family, labels in dimensions.items():
        names = [":".join((family, *key)) for key in product(*labels.values())]
        values = frame.reindex(columns=names).to_numpy().reshape(len(frame), *map(len, labels.values()))
        data[f"{family}_by_{next(iter(labels))}" if family in whole else family] = (("day", *labels), values)
        data.coords.update(dict(labels))
    return data
