"""Sweeps and stress tests of several kinds on one core, beside release 0.1.0."""

import json
import os
import statistics
import sys
import time

from measure import both_versions, process, relative_error, table

import epigames as eg

QUICK = {"policy.weight": "uniform(0.3,4)", "behaviour.sensitivity": "uniform(0.05,0.3)"}
RATE = {"disease.waning_rate": "uniform(0.004,0.007)"}
RECOVERY = {"disease.recovery_rate": "uniform(0.135,0.145)"}
# The study, the example, its changed keys, the varied keys, and the runs of each version.
CASES = {
    "Example 3: weight and sensitivity": ("sweep", "sirs-martins2023", {}, QUICK, 8192, 8192),
    "Example 3: a rate": ("sweep", "sirs-martins2023", {}, RATE, 4096, 1024),
    "`protection-sis`: the cost": ("sweep", "protection-sis", {}, {"protection.cost": "uniform(0.5,2)"}, 4096, 256),
    "`network-mixed`: the cost": (
        "sweep",
        "network-mixed",
        {},
        {"network.caution_cost": "uniform(0.1,0.6)"},
        4096,
        256,
    ),
    "`stress` of Example 3: a rate": ("stress", "sirs-martins2023", {}, RATE, 4096, 256),
    "The same, with weekly reviews": ("stress", "sirs-martins2023", {"operation.review_days": 7}, RATE, 4096, 16),
    "`stress` of `groups-two`: a rate": ("stress", "groups-two", {}, RECOVERY, 1024, 48),
    "That too, with weekly reviews": ("stress", "groups-two", {"operation.review_days": 7}, RECOVERY, 1024, 16),
    '`city` with "auto": the budget': ("sweep", "city", {}, {"policy.budget": "uniform(0.8,1.5)"}, 24, 24),
    "`groups-two`: the budget": ("sweep", "groups-two", {}, {"policy.budget": "uniform(0.1,0.5)"}, 24, 24),
}


def measure(version):
    """In a process of its own: for each case, the seconds a run, and the first runs' final prevalence."""
    found = []
    for study, name, values, vary, *draws in CASES.values():
        scenario = eg.load(name).set(values)
        getattr(eg, study)(scenario, vary, draws=2, workers=1)
        start = time.process_time()
        runs = getattr(eg, study)(scenario, vary, draws=draws[version], workers=1).to_pandas()
        found.append([(time.process_time() - start) / len(runs), runs["outcome.final_infected"][:16].tolist()])
    print(json.dumps(found), file=sys.stderr)


def main():
    if sys.platform == "linux":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with both_versions() as both:
        # Taken in turns, so that a busy spell on the machine slows both alike.
        said = [process(__file__, version, environment=both[version])[2] for _ in range(3) for version in (0, 1)]
    turns, rows = [json.loads(each.splitlines()[-1]) for each in said], []
    for case, name in enumerate(CASES):
        ours, theirs = (statistics.median(turn[case][0] for turn in turns[version::2]) for version in (0, 1))
        differ = relative_error(turns[0][case][1], turns[1][case][1])
        rows.append((name, f"{ours * 1e3:.3g} ms", f"{theirs * 1e3:.3g} ms", f"{theirs / ours:.1f}", f"{differ:.0e}"))
    table(
        "Other sweeps, on one core", ("Varied", "Time per run", "Release 0.1.0", "Times ours", "They differ by"), rows
    )


if __name__ == "__main__":
    measure(int(sys.argv[1])) if sys.argv[1:] else main()
