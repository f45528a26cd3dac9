"""A model with only the parts that docs/architecture.md requires can be fitted, even if it has no behaviour."""

import datetime
import sys
from types import SimpleNamespace

import numpy as np
from pytest import approx

import epigames as eg
from epigames import models
from epigames.models.interface import Model
from epigames.schema.spec import Spec
from epigames.simulation.summary import Outcome, Run, Summary

START = datetime.date(2025, 1, 1)
PEOPLE = 1_000_000
AT_FIRST = 1e-4  # the share who are infected on day 0


class GrowthSpec(Spec):
    rate: float


def grow(spec):
    days = np.arange(spec.days + 1.0)
    infected = AT_FIRST * np.exp(spec.rate * days)
    outcome = Outcome(
        peak_infected=infected[-1], peak_day=days[-1], final_infected=infected[-1], infections_per_person=infected.sum()
    )
    summary = Summary(model=spec.model, title="", warnings=(), outcome=outcome)
    return Run(spec, summary, {"day": days, "infected": infected, "incidence": infected})


def test_a_model_without_behaviour_is_scored_against_the_last_value_alone(monkeypatch):
    monkeypatch.setattr(models, "NAMES", (*models.NAMES, "growth"))
    monkeypatch.setitem(sys.modules, "epigames.models.growth", SimpleNamespace(MODEL=Model(GrowthSpec, Summary, grow)))
    monkeypatch.setitem(sys.modules, "epigames.report.views.models.growth", SimpleNamespace(sources=lambda spec: []))
    rate = 0.03
    counts = np.round(PEOPLE * AT_FIRST * np.exp(rate * np.arange(1, 71))).tolist()
    cases = [[START + datetime.timedelta(day), count, 1] for day, count in enumerate(counts, start=1)]
    scenario = eg.Scenario(
        model="growth",
        days=70,
        start_date=START,
        population=PEOPLE,
        rate=0.01,
        data={"cases": {"series": cases}},
        fit={"free": {"rate": [0.001, 0.1]}, "starts": 1},
    )
    found = eg.fit(scenario)
    assert found.estimates["rate"].value == approx(rate, rel=1e-3)
    assert [forecast.name for forecast in found.forecasts] == ["the model", "last value carried on"]
    assert "as well as the baseline." in " ".join(str(found).split())
