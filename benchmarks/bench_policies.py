"""Random `sirs` scenarios: are the policies safe, sane, and honestly described?

    python benchmarks/bench_policies.py [COUNT] [SEED]

It exits with 1 if a run crosses its guarantee, fails, or is dear or harmful without a warning.
"""

import sys
import time
from collections import Counter

import numpy as np
from measure import table

import epigames as eg

PROTOCOLS = ("smith", "bnn", "logit", "best-response")


def random_scenario(seed):
    """A scenario under a weight, with R0 from 1.05 to 15, a dearest cost from 0.001 to 1,000, and 2 to 8 strategies."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    n = int(rng.integers(2, 9))
    top = between(1.3, 15)  # the highest R0
    money = between(1e-3, 1e3)
    lowest = max(1.05, top * rng.uniform(0.3, 0.9))
    effort = np.array([0, *np.sort(rng.random(n - 2)), 1])
    convexity = rng.uniform(1, 2.5)
    scatter = np.array([1, *rng.uniform(0.7, 1.3, n - 2), 1]).clip(max=1 / effort.clip(min=1e-9))
    cost = money * effort**convexity * scatter
    protocol = PROTOCOLS[rng.integers(4)]
    behaviour = {"protocol": protocol, "sensitivity": between(0.02, 0.5)}
    if protocol in ("smith", "bnn"):
        behaviour["sensitivity"] /= money
        behaviour |= {"max_rate": between(0.03, 0.3)} if rng.random() < 0.5 else {}
    elif protocol == "logit":
        behaviour["noise"] = money * between(0.01, 0.3)
    disease = {"recovery_days": between(2, 28)}
    disease |= {"waning_days": between(60, 1500)} if rng.random() < 0.9 else {"birth_rate": 4e-5}
    start = {"shares": rng.dirichlet(np.ones(n)) if rng.random() < 0.5 else np.eye(n)[rng.choice([0, n - 1])]}
    start |= {"infected": between(1e-6, 1e-2), "recovered": 0} if rng.random() < 0.25 else {}
    rewards = "signed" if rng.random() < 0.5 else "subsidy-only"
    return eg.Scenario(
        model="sirs",
        days=1825,
        disease=disease,
        strategies=[{"name": f"s{i}", "r0": top + (lowest - top) * effort[i], "cost": cost[i]} for i in range(n)],
        behaviour=behaviour,
        policy={"budget": money * rng.uniform(0.05, 0.9), "weight": between(0.3, 3), "rewards": rewards},
        start=start,
    )


def case(seed):
    """A random scenario, after the name of its kind.

    A fifth keep the papers' settings. The rest use "auto": under a limit, or from an outbreak under a weight.
    """
    scenario = random_scenario(seed)
    rng = np.random.default_rng([*seed, 1])
    if rng.random() < 0.2:
        return "the papers' settings", scenario
    if scenario.start.infected:
        return '"auto"', scenario.set({"policy.gain": "auto", "policy.damping": "auto"})
    quick = eg.run(scenario.set({"days": 1}))
    level = max(quick.target.infected, quick.to_pandas()["infected"][0])
    return '"auto"', scenario.set({"policy.peak_limit": min(level * rng.uniform(1.05, 3), 0.99)})


def findings(result, kind):
    """What is counted of one run."""
    outcome = result.outcome
    bound = result.guarantee.peak_infected
    said = " ".join(result.warnings)
    without, at_once = (baseline.outcome for baseline in result.baselines)
    dear = abs(outcome.mean_spend) > 3 * result.policy.budget
    worse = outcome.peak_infected > 1.001 * without.peak_infected
    settled = outcome.settling_day is not None
    return {
        "runs": 1,
        "crossings": bound is not None and outcome.peak_infected > bound,
        "over three times the budget": dear,
        "of those, without a warning": dear and "The spend averages" not in said,
        "a higher peak than no policy": worse,
        "of these, without a warning": worse and "raises the peak" not in said,
        "with a moving target": bool(result.stages[0].moves),
        "settled within five years": settled,
        "the target mix at once settles": at_once.settling_day is not None,
        "unsettled, with no reason given": kind == '"auto"' and not settled and " back" not in said,
    }


def kind_of_failure(error):
    if isinstance(error, eg.InputError):
        return "refused"
    return "crossings" if "exceeded the proven bound" in str(error) else "failed"


def main(count=1000, seed=0):
    counts = {}  # of each finding, for each kind of scenario
    ratios = []  # of the guarantee to the true peak
    times = []
    for protocol in ("smith", "logit"):  # so that no run is charged for compiling
        eg.run(eg.load("city").set({"behaviour.protocol": protocol, "behaviour.noise": 0.3}))
    for index in range(count):
        kind, scenario = case([seed, index])
        tally = counts.setdefault(kind, Counter())
        began = time.process_time()
        try:
            result = eg.run(scenario)
        except (eg.InputError, eg.ComputationError) as error:
            tally[kind_of_failure(error)] += 1
            print(f"scenario {index}: {error}", file=sys.stderr)
            continue
        finally:
            times.append(time.process_time() - began)
        tally.update(findings(result, kind))
        if result.guarantee.peak_infected is not None:
            ratios.append(result.guarantee.peak_infected / result.outcome.peak_infected)

    names = list(dict.fromkeys([*(name for tally in counts.values() for name in tally), "refused", "failed"]))
    rows = [(name, *(int(tally[name]) for tally in counts.values())) for name in names]
    rows.append(("share that settle", *(f"{t['settled within five years'] / t['runs']:.0%}" for t in counts.values())))
    table(f"{count:,} random scenarios, seed {seed}", ("", *counts), rows)
    least, median, most = np.quantile(ratios, (0, 0.5, 0.9))
    print(f"\nGuarantee over the true peak: least {least:.6f}, median {median:.2f}, 90% under {most:.1f}")
    slowest = f"{max(times):.1f} (scenario {np.argmax(times)})"
    print(f"Processor seconds a run: median {np.median(times):.2f}, slowest {slowest}")
    faults = ("crossings", "failed", "of those, without a warning", "of these, without a warning")
    return int(any(tally[name] for tally in counts.values() for name in faults))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
