"""The pages of options, past seasons and regions say what their figures are, and show the risk."""

import io
import re
from pathlib import Path

import pytest
from matplotlib.backends.backend_svg import RendererSVG

import epigames as eg
from epigames.report.document import Chart, Line
from epigames.report.plots import PAGE_SIZE, figure

SAVED = Path(__file__).parents[1] / "format1"


def test_the_chart_of_the_options_beds_shows_the_spread_of_doing_nothing():
    compared = eg.load_result(SAVED / "compare-outbreak")
    [chart] = [chart for chart in compared._document().charts if chart.name == "beds"]
    [band] = [line for line in chart.lines if line.top is not None]
    lowest, *_, highest = compared.options[0].beds
    assert (band.y, band.top) == (lowest, highest)


def test_past_seasons_state_their_limit():
    replayed = eg.load_result(SAVED / "advise-backtest")
    assert f"The limit is {replayed.seasons[0].limit:,.0f} beds." in str(replayed)


def test_the_regions_that_advice_leaves_at_risk_are_counted():
    advice = eg.load_result(SAVED / "advise-regions")
    at_risk = sum(each.with_rewards.chance > each.policy.risk for each in advice.regions.values())
    assert re.search(rf"At risk even with the advice +{at_risk} of {len(advice.regions)}", str(advice))


@pytest.mark.parametrize("place", range(4))
def test_a_long_name_is_whole_in_a_legend_that_fits_the_page(place):
    names = ["Do nothing", "Pay 8 weeks: masks $3", "Follow the planner"]
    names.insert(place, "Pay 8 weeks: masks $3, work from home $12")
    drawn = figure([Chart("cost", "", "", [Line(name, [0], [0], "point") for name in names])], size=PAGE_SIZE)
    legend = drawn.axes[0].get_legend()
    drawn.set_dpi(72)
    assert [text.get_text() for text in legend.get_texts()] == names
    assert legend.get_window_extent(RendererSVG(*drawn.bbox.size, io.StringIO())).width < drawn.bbox.width
