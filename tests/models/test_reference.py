"""Scenarios whose expected values come from an independent solver."""

import json
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

SCENARIOS = sorted((Path(__file__).parents[1] / "reference").glob("*.toml"))


def flat(value):
    return [x for item in value for x in flat(item)] if isinstance(value, list) else [value]


def check(key, got, want):
    got, want = np.array(flat(got), dtype=float), np.array(flat(want))
    assert got.shape == want.shape
    if key == "guarantee.peak_infected":  # never low; the expected value has nine digits
        assert np.all(got >= want * (1 - 1e-8))
        assert np.all(got <= want * (1 + 1e-5))
    elif "share" in key or key == "spend":
        assert_allclose(got, want, rtol=0, atol=1e-4, err_msg=key)
    else:
        assert_allclose(got, want, rtol=1e-4, err_msg=key)


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_matches_the_independent_solver(path, cli, tmp_path):
    expected = json.loads(path.with_suffix(".json").read_text())
    said = {"run": cli("run", path, "--out", tmp_path, "--json").json()}
    if "analyse" in expected:
        said["analyse"] = cli("analyse", path, "--json").json()
    series = pd.read_csv(tmp_path / "series.csv", index_col="day")
    for part, values in expected.items():
        for key, want in values.items():
            if part != "series":
                check(key, reduce(dict.get, key.split("."), said[part]), want)
            elif key != "day":
                check(key, series.loc[values["day"], key].tolist(), want)
