"""Redraws the README's picture: python docs/draw.py"""

from pathlib import Path

from matplotlib.figure import Figure

import epigames as eg

result, figure = eg.run("city"), Figure(figsize=(10.5, 3.5), layout="constrained")
for chart, ax in zip(("baselines", "shares"), figure.subplots(1, 2), strict=True):
    result.plot(chart, ax=ax)
figure.savefig(Path(__file__).with_name("city.png"), dpi=90)
