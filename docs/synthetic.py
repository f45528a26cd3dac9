"""Writes the synthetic cases of the town-cases example again: python docs/synthetic.py"""

import tomllib
from pathlib import Path

import numpy as np

import epigames as eg

EXAMPLES = Path(eg.__file__).parent / "scenario" / "examples"
TRUTH = {"strategies.normal.transmission": 0.24, "disease.waning_days": 150, "start.infected": 2e-4}
REPORTED, DELAY, DISPERSION, WEEKS = 0.3, 4, 200, 78

keys = tomllib.loads((EXAMPLES / "town-cases.toml").read_text("utf-8"))
world = eg.Scenario(**{key: keys[key] for key in keys.keys() - {"data", "fit", "changes"}}).set(TRUTH)
frame = eg.run(world).to_pandas().set_index("date")
means = (frame["incidence"].shift(DELAY).rolling(7).sum() * REPORTED * world.population).iloc[14 : 7 * WEEKS + 1 : 7]
cases = np.random.default_rng(1).negative_binomial(DISPERSION, DISPERSION / (DISPERSION + means))
rows = [f"{date:%Y-%m-%d},{count}\n" for date, count in zip(means.index, cases, strict=True)]
(EXAMPLES / "town-cases.csv").write_text("Synthetic cases of an illustrative town\nweek ending,cases\n" + "".join(rows))
