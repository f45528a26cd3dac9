"""The predictive planner's whole test beside the release's, and a comparison of options."""

import tempfile
from pathlib import Path

from bench_outbreak import in_age_groups
from measure import HARD_WIRED, both_versions, process, seconds, table

import epigames as eg

TIMED = """
import sys, time, epigames as eg
scenario = eg.load(sys.argv[1])
eg.run(scenario.set({"policy.worlds": 20, "days": 28, "policy.caution": 1}), workers=1)
start = time.process_time()
eg.run(scenario.set({"policy.worlds": int(sys.argv[2])}), workers=1)
print(time.process_time() - start, file=sys.stderr)
"""


def beside_the_release(name, example, worlds, environments):
    ours, released = (float(process("-c", TIMED, example, worlds, environment=each).last_line) for each in environments)
    return name, f"{worlds:,}", f"{ours:.1f} s", f"{released:.1f} s", f"{released / ours:.1f}"


def six_options(example, key, values):
    scenario = eg.load(example).set({"options": [{"name": "Pay", "vary": {key: values}}]})
    return f"`{example}`", f"{seconds(lambda: eg.compare(scenario), repeats=1):.1f} s"


if __name__ == "__main__":
    with both_versions(HARD_WIRED) as versions, tempfile.TemporaryDirectory() as folder:
        grouped = Path(folder, "grouped.toml")
        grouped.write_text(in_age_groups(16).to_toml())
        rows = [
            beside_the_release("`outbreak`", "outbreak", 1_000, versions),
            beside_the_release("16 age groups", grouped, 60, versions),
        ]
    table(
        "Tuning and testing the planner, in processor time",
        ("Scenario", "Worlds", "Ours", "Release", "Times ours"),
        rows,
    )
    rows = [
        six_options("flu", "strategies.masks.reward", [1.5, 2, 3, 4, 5, 6]),
        six_options("flu-ages", "actions.vaccination.reward", [5, 10, 25, 50, 75, 100]),
    ]
    table("Six options in 1,000 worlds", ("Example", "Time"), rows)
