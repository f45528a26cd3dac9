"""Sweeps and stress tests of several kinds on one core, beside release 0.1.0."""

import json
import statistics
import sys
import time
from typing import NamedTuple

from measure import Versions, both_versions, pin_to_one_core, process, relative_error, table

import epigames as eg

QUICK = {"policy.weight": "uniform(0.3,4)", "behaviour.sensitivity": "uniform(0.05,0.3)"}
RATE = {"disease.waning_rate": "uniform(0.004,0.007)"}
RECOVERY = {"disease.recovery_rate": "uniform(0.135,0.145)"}
PROTECTION_COST = {"protection.cost": "uniform(0.5,2)"}
CAUTION_COST = {"network.caution_cost": "uniform(0.1,0.6)"}
CITY_BUDGET = {"policy.budget": "uniform(0.8,1.5)"}
GROUPS_BUDGET = {"policy.budget": "uniform(0.1,0.5)"}
WEEKLY = {"operation.review_days": 7}
TURNS = 3
COMPARED = 16  # runs, whose final prevalence is compared between the versions


class Case(NamedTuple):
    study: str  # the function of epigames
    example: str
    changed: dict
    varied: dict
    runs: Versions


EXAMPLE_3 = "sirs-martins2023"
CASES = {
    "Example 3: weight and sensitivity": Case("sweep", EXAMPLE_3, {}, QUICK, Versions(8192, 8192)),
    "Example 3: a rate": Case("sweep", EXAMPLE_3, {}, RATE, Versions(4096, 1024)),
    "`protection-sis`: the cost": Case("sweep", "protection-sis", {}, PROTECTION_COST, Versions(4096, 256)),
    "`network-mixed`: the cost": Case("sweep", "network-mixed", {}, CAUTION_COST, Versions(4096, 256)),
    "`stress` of Example 3: a rate": Case("stress", EXAMPLE_3, {}, RATE, Versions(4096, 256)),
    "The same, with weekly reviews": Case("stress", EXAMPLE_3, WEEKLY, RATE, Versions(4096, 16)),
    "`stress` of `groups-two`: a rate": Case("stress", "groups-two", {}, RECOVERY, Versions(1024, 48)),
    "That too, with weekly reviews": Case("stress", "groups-two", WEEKLY, RECOVERY, Versions(1024, 16)),
    '`city` with "auto": the budget': Case("sweep", "city", {}, CITY_BUDGET, Versions(24, 24)),
    "`groups-two`: the budget": Case("sweep", "groups-two", {}, GROUPS_BUDGET, Versions(24, 24)),
}


def measure(version):
    """Print, for each case, the seconds a run and the first runs' final prevalence. It has a process of its own."""
    found = {}
    for name, case in CASES.items():
        study = getattr(eg, case.study)
        scenario = eg.load(case.example).set(case.changed)
        study(scenario, case.varied, draws=2, workers=1)  # compiles
        start = time.process_time()
        runs = study(scenario, case.varied, draws=getattr(case.runs, version), workers=1).to_pandas()
        found[name] = {
            "seconds": (time.process_time() - start) / len(runs),
            "final": runs["outcome.final_infected"][:COMPARED].tolist(),
        }
    print(json.dumps(found), file=sys.stderr)


def main():
    pin_to_one_core()
    turns = Versions(ours=[], released=[])
    with both_versions() as environments:
        for _ in range(TURNS):  # in turns, so that a busy spell on the machine slows both alike
            for version, environment, found in zip(Versions._fields, environments, turns, strict=True):
                found.append(json.loads(process(__file__, version, environment=environment).last_line))
    rows = []
    for name in CASES:
        ours = statistics.median(turn[name]["seconds"] for turn in turns.ours)
        theirs = statistics.median(turn[name]["seconds"] for turn in turns.released)
        differ = relative_error(turns.ours[0][name]["final"], turns.released[0][name]["final"])
        rows.append((name, f"{ours * 1e3:.3g} ms", f"{theirs * 1e3:.3g} ms", f"{theirs / ours:.1f}", f"{differ:.0e}"))
    table(
        "Other sweeps, on one core", ("Varied", "Time per run", "Release 0.1.0", "Times ours", "They differ by"), rows
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1])
    else:
        main()
