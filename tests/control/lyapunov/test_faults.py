"""Scenarios on which a policy was once wild, or its report untrue. Each stands for a kind."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle.sirs import Sirs
from pytest import approx

import epigames as eg


def case(name, **keys):
    scenario = eg.load(Path(__file__).parent / "faults" / f"{name}.toml")
    return scenario.set({key.replace("__", "."): value for key, value in keys.items()})


def words(result):
    return " ".join(str(result).split())


def headline(result):
    return {fact.label: fact for fact in result._document().headline}


def refusal(scenario):
    with pytest.raises(eg.InputError) as error:
        eg.run(scenario)
    return str(error.value)


def test_dollars_and_cents_give_the_same_run():
    dollars, cents = (eg.run(case(f"city-{unit}")) for unit in ("dollars", "cents"))
    assert_allclose(cents.to_pandas()["infected"], dollars.to_pandas()["infected"], rtol=1e-6)
    assert cents.outcome.mean_spend == approx(100 * dollars.outcome.mean_spend, rel=1e-6)
    assert cents.policy.penalty == approx(100 * dollars.policy.penalty)
    assert dollars.outcome.mean_spend < 1.23


@pytest.mark.parametrize("protocol", ["bnn", "logit", "best-response"])
def test_auto_is_blind_to_any_unit_of_money(protocol):
    def in_unit(unit):
        scenario = case("city-dollars", days=200)
        behaviour = {"protocol": protocol, "sensitivity": 0.05 / (unit if protocol == "bnn" else 1)}
        behaviour |= {"noise": 0.3 * unit} if protocol == "logit" else {}
        costs = {f"strategies.{i}.cost": each.cost * unit for i, each in enumerate(scenario.strategies)}
        return eg.run(scenario.set(costs | {"behaviour": behaviour, "policy.budget": unit})).to_pandas()

    assert_allclose(in_unit(0.00137)["infected"], in_unit(1)["infected"], rtol=1e-5)


def test_small_money_spends_its_budget():
    result = eg.run(case("small-money"))
    assert 0.5 < result.outcome.mean_spend / 0.00113 < 1.2
    assert not any("stiff" in warning for warning in result.warnings)


def test_a_rising_wave_is_sent_to_the_outbreak_model():
    said = refusal(case("city-outbreak", policy__moving_target=False))
    assert re.search(r"The lowest that can is 0\.32[67].*With no policy, prevalence peaks at 19\.9%, so such", said)
    for message in (said, refusal(case("city-outbreak")), refusal(case("omicron"))):
        assert 'model = "outbreak"' in message
        assert "policy.weight" not in message


def test_spending_far_more_than_the_budget_heads_the_report():
    result = eg.run(case("city-outbreak", policy__weight=1))
    assert result.outcome.mean_spend == approx(44.7, abs=0.05)
    assert next(iter(headline(result).values())).label == "Over budget"
    assert "far more than the budget" in result.warnings[0]


@pytest.mark.parametrize(
    "scenario", [case("omicron", disease__waning_days=180, policy__weight=1), case("loose-bound")], ids=["all", "loose"]
)
def test_a_bound_that_doing_nothing_keeps_is_no_promise(scenario):
    result = eg.run(scenario)
    assert headline(result)["Guaranteed peak"].value == "no promise"
    assert "is no promise" in result.guarantee.basis
    assert not re.search("never exceeds|This is proven", words(result))


def test_auto_does_not_overspend_to_keep_a_limit_and_says_what_holds_it_back():
    result = eg.run(case("auto-overspends"))
    assert abs(result.outcome.mean_spend) < 1.5 * 2.72
    assert any("policy.peak_limit holds" in warning for warning in result.warnings)
    assert "Target not reached" in headline(result)


def test_auto_names_the_penalty_that_holds_it_back():
    (said,) = [each for each in eg.run(case("auto-unsettled")).warnings if "holds" in each]
    assert said.startswith('policy.penalty holds "auto" back')
    assert float(re.search(r"after about ([\d,]+) days", said)[1].replace(",", "")) < 2021 / 2


def test_a_policy_that_raises_the_peak_says_so_first():
    result = eg.run(case("worse-than-nothing"))
    first = next(iter(headline(result).values()))
    assert (first.label, first.value) == ("Raises the peak", "8.2 times")
    assert result.warnings[0].startswith("This policy raises the peak")


def test_fines_head_the_report_and_subsidies_do_not(example3):
    fined = eg.run(example3)
    assert next(iter(headline(fined))) == "Fines people"
    assert headline(fined)["Fines people"].value == f"{-fined.to_pandas().filter(like='reward:').min().min():.3g}"
    assert "3.94% with no policy" in headline(fined)["Peak in this run"].note
    assert next(iter(headline(eg.run(example3.set({"policy.rewards": "subsidy-only"}))))) == "Target level"


def test_logit_rests_at_its_budget():
    assert eg.run(case("logit", days=20_000)).to_pandas()["spend"].iloc[-1] == approx(1, abs=1e-6)
    city = eg.run(eg.load("city").set({"behaviour.protocol": "logit", "behaviour.noise": 0.3, "days": 5000}))
    assert city.target.transmission == approx(0.274941, abs=5e-7)
    assert city.to_pandas()["spend"].iloc[-1] == approx(1, abs=1e-6)
    assert city.outcome.peak_infected <= city.guarantee.peak_infected <= 0.04


def test_a_limit_out_of_reach_hides_no_bifurcation():
    found = eg.analyse(case("bifurcation"), {"policy.budget": "0:12"})
    assert [(each.kind, each.value) for each in found.bifurcations] == [("transcritical", approx(6.704082, abs=1e-6))]


def test_a_range_with_a_gap_is_not_said_to_have_no_bifurcation(example3):
    scenario = example3.set({"strategies.careful.transmission": 0.05, "policy.budget": 0.01, "policy.damping": 0.1})
    said = words(
        eg.analyse(scenario.set({"start.shares": [0.5, 0.5]}), {"strategies.normal.transmission": "0.12:0.19"})
    )
    assert "were skipped" in said
    assert "There is no bifurcation" not in said


def test_a_change_that_changes_nothing_changes_nothing():
    changed = case("no-op-change")
    assert eg.run(changed).to_pandas().equals(eg.run(changed.set({"changes": []})).to_pandas())


def test_nor_does_one_that_only_spells_a_key_differently(example3):
    same = {"disease.waning_days": 200, "policy.gain": 1, "strategies.careful.r0": 1.5, "strategies.normal.reward": 3}
    changed = example3.set({"days": 300, "changes": [{"day": 30.5, "set": same}]})
    expected = eg.run(changed.set({"changes": []})).outcome
    assert eg.run(changed).outcome == expected
    assert eg.stress(changed).to_pandas()["outcome.final_infected"][0] == approx(expected.final_infected, rel=1e-7)


def test_a_change_that_breaks_the_limit_flags_its_stage():
    result = eg.run(case("change-aborts"))
    first, second = (stage.guarantee.peak_infected for stage in result.stages)
    assert first <= 0.04 < second == result.guarantee.peak_infected
    assert result.warnings[0].startswith("From day 400: The peak limit can no longer be certified")
    assert headline(result)["Guaranteed peak"].note == "above the limit from day 400"
    assert "meets the limit" not in words(result)


def test_the_bound_keeps_everyone_within_the_population():
    scenario = case("loose-bound")
    keys = scenario._spec.carried()
    assert (
        eg.run(scenario).guarantee.peak_infected == approx(Sirs(keys).supremum(), rel=1e-5) == approx(0.513, abs=5e-4)
    )


def test_settling_is_claimed_only_for_the_days_that_were_run():
    said = words(eg.run(case("stays-settled")))
    assert "from day 958 until the run ends on day 1,095" in said
    assert "stays settled" not in said
    assert eg.run(case("stays-settled", days=6000)).outcome.settling_day == 2655


def test_a_late_policy_is_judged_on_its_own_days():
    truth = {"strategies.normal.transmission": 0.24, "disease.waning_days": 150, "start.infected": 0.0002}
    town = eg.load("town-cases").set(truth)
    result = eg.run(town)
    facts, frame = headline(result), result.to_pandas()
    assert result.outcome.peak_infected > 0.14
    assert facts["Guaranteed peak"].value != "none"
    assert facts["Peak under the policy"].value == f"{100 * frame['infected'][546:].max():.3g}%"
    assert result.outcome.mean_spend_under_policy == approx(np.trapezoid(frame["spend"][546:]) / 754, rel=1e-3)
    stressed = headline(eg.stress(town))
    assert stressed["Peak under the policy"].value == facts["Peak under the policy"].value
    assert "Peak infected" not in stressed


def test_a_spend_limit_is_kept_or_else_flagged(example3):
    scenario = example3.set({"start.shares": [0, 1], "policy.peak_limit": 0.03, "policy.rewards": "subsidy-only"})
    free = eg.run(scenario).outcome.peak_spend
    limit = 0.1 + 0.5 * (free - 0.1)
    assert eg.run(scenario.set({"policy.spend_limit": limit})).outcome.peak_spend <= limit < free
    fixed = eg.run(example3.set({"policy.spend_limit": 0.21}))
    assert any("above policy.spend_limit = 0.21" in warning for warning in fixed.warnings)
    with pytest.raises(eg.InputError, match="below the budget"):
        example3.set({"policy.spend_limit": 0.05})


def test_the_advice_of_a_refusal_does_what_it_says(example3):
    scenario = example3.set({"behaviour.protocol": "replicator", "start.shares": [0.9, 0.1], "policy.peak_limit": 0.03})
    said = refusal(scenario)
    keys = {key: value if value == "auto" else float(value) for key, value in re.findall(r"--set ([\w.]+)=(\w+)", said)}
    outcome = eg.run(scenario.set(keys)).outcome
    assert f"it peaks at {100 * outcome.peak_infected:.3g}% and spends {outcome.mean_spend:.3g} on average" in said
