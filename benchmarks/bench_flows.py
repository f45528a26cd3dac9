"""Declared epidemics beside epydemix and SciPy, and the built-in one beside release 0.2.0, which had it hard-wired."""

import statistics
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from measure import (
    HARD_WIRED,
    age_contacts,
    both_versions,
    loosest_tolerance,
    pin_to_one_core,
    process,
    processor_seconds,
    relative_error,
    table,
)

import epigames as eg

TESTS = Path(__file__).parents[1] / "tests"
SLOWER = "How many times slower than epigames"
TURNS = 5
RUNS = 1_000
CHECKED = 20  # runs, whose error is measured
DAYS = 200
PEOPLE = 10**9
ONSET = 1 / 2  # a day
RECOVERY = 1 / 4
INFECTED = 1e-4  # at the start


def built_in_cases():
    """What is timed in both versions: for each name, how many times to make a call, and the call."""
    trial = eg.load(TESTS / "control" / "beds.toml").set({"policy.worlds": 128, "days": 182})
    groups = trial.set({"contacts": age_contacts(16), "sizes": np.ones(16)})
    plain = {"policy": None, "strategies.masks.reward": 2}
    wave = trial.set(plain)
    wave_in_groups = groups.set(plain)
    flu = eg.load("flu").set({"policy.bed_limit": 400, "policy.caution": 5})
    vary = {"disease.r0": "uniform(1.5,2.5)", "strategies.masks.reward": "uniform(0,4)"}
    return {
        "`run`, with a fixed reward": (100, lambda: eg.run(wave)),
        "The same in 16 groups": (20, lambda: eg.run(wave_in_groups)),
        "`run`, tuning and testing in 128 worlds": (1, lambda: eg.run(trial, workers=1)),
        "The same in 16 groups, with a given caution": (
            1,
            lambda: eg.run(groups.set({"policy.caution": 3}), workers=1),
        ),
        "`forecast flu`": (20, lambda: eg.forecast(flu)),
        "`advise flu`": (20, lambda: eg.advise(flu)),
        "A sweep of 2,000 runs": (1, lambda: eg.sweep(wave, vary, draws=2_000, workers=1)),
        "A sweep of 500 runs in 16 groups": (1, lambda: eg.sweep(wave_in_groups, vary, draws=500, workers=1)),
    }


def time_one(name):
    """Print the seconds that one case takes. It has a process of its own."""
    repeats, call = built_in_cases()[name]
    call()
    print(processor_seconds(call, repeats), file=sys.stderr)


def built_in():
    rows = []
    with both_versions(HARD_WIRED) as both:
        for name in built_in_cases():
            # Taken in turns, so that a busy spell on the machine slows both alike.
            time_in = partial(process, __file__, "--time", name)
            turns = [[float(time_in(environment=each).last_line) for each in both] for _ in range(TURNS)]
            ours, theirs = np.transpose(turns)
            rows.append((name, f"{np.median(ours):.3g} s", f"{np.median(theirs / ours):.2f}"))
    table("The built-in epidemic, on one core", ("Task", "Time", f"Release 0.2.0. {SLOWER}"), rows)


def first_runs():
    def seconds(example, environment):
        return process("-m", "epigames", "run", example, "--set", "policy=", "--json", environment=environment).seconds

    turns = []
    for _ in range(3):
        with both_versions(HARD_WIRED) as (ours, released), both_versions(HARD_WIRED) as (fresh, _):
            order = ("outbreak", released), ("outbreak", ours), ("flu-ages", fresh), ("flu-ages", ours)
            turns.append([seconds(*each) for each in order])
    names = "Built in, release 0.2.0", "Built in", "`flu-ages`", "`flu-ages`, after any other outbreak"
    rows = [(name, f"{statistics.median(times):.1f} s") for name, times in zip(names, np.transpose(turns), strict=True)]
    table("The first run, with no policy", ("Epidemic", "Time"), rows)


def declared_seir(contacts):
    flows = [("S", "E", {"by": "infection"}), ("E", "I", {"rate": ONSET}), ("I", "R", {"rate": RECOVERY})]
    return eg.Scenario(
        model="outbreak",
        days=DAYS,
        population=PEOPLE,
        contacts=contacts,
        compartments={"S": {}, "E": {}, "I": {"infectious": 1, "start": INFECTED}, "R": {}},
        flows=[{"from": source, "to": target, **keys} for source, target, keys in flows],
        disease={"r0": 2},
        strategies=[{"name": "no measures", "reduction": 0, "cost": 0}],
        behaviour={"protocol": "smith", "sensitivity": 0.1},
    )


def in_scipy(contacts, beta, tolerance):
    """The share of people who are infected during the run."""
    from scipy.integrate import solve_ivp

    def slopes(_, y):
        S, E, I = y.reshape(3, -1)
        caught = beta * S * (contacts @ I)
        return np.concatenate([-caught, caught - ONSET * E, ONSET * E - RECOVERY * I])

    start = np.repeat([1 - INFECTED, 0, INFECTED], len(contacts))
    final = solve_ivp(slopes, (0, DAYS), start, "DOP853", rtol=tolerance, atol=1e-6 * tolerance).y[:, -1]
    return 1 - INFECTED - final[: len(contacts)].mean()


def in_epydemix(contacts, beta):
    """The same in epydemix. It draws whole people in steps of a day, so with very many its error is the step's."""
    from epydemix import EpiModel
    from epydemix.population import Population

    sizes = np.full(len(contacts), PEOPLE // len(contacts))
    population = Population(name="illustrative")
    population.add_population(sizes)
    population.add_contact_matrix(contacts)
    model = EpiModel(compartments=list("SEIR"))
    model.set_population(population)
    model.add_transition("S", "E", "mediated", (beta, "I"))
    model.add_transition("E", "I", "spontaneous", ONSET)
    model.add_transition("I", "R", "spontaneous", RECOVERY)
    infected = np.round(INFECTED * sizes).astype(int)
    start = {"S": sizes - infected, "E": 0 * sizes, "I": infected, "R": 0 * sizes}
    last = np.datetime64("2027-01-01") + DAYS - 1
    [path] = model.run_simulations("2027-01-01", str(last), start, Nsim=1, rng=0).trajectories
    return 1 - INFECTED - path.compartments["S_total"][-1] / sizes.sum()


def beside_peers():
    contacts = age_contacts(16)
    scenario = declared_seir(contacts)
    r0s = np.linspace(1.5, 2.5, RUNS)
    tried = slice(None, None, RUNS // CHECKED)
    betas = r0s * RECOVERY / np.abs(np.linalg.eigvals(contacts)).max()
    truth = np.array([in_scipy(contacts, beta, tolerance=1e-13) for beta in betas[tried]])

    def timed(solve):
        """The processor seconds of `solve`, and its error."""
        start = time.process_time()
        found = solve()
        return time.process_time() - start, relative_error(np.asarray(found)[tried], truth)

    def ours():
        return eg.sweep(scenario, {"disease.r0": r0s}, workers=1).to_pandas()["outcome.infections_per_person"]

    ours()  # compiles
    fastest, our_error = timed(ours)
    peer = loosest_tolerance(lambda each: [in_scipy(contacts, beta, each) for beta in betas[tried]], truth, our_error)
    found = {
        "epigames, through `eg.sweep`": (fastest, our_error),
        "SciPy `solve_ivp`, DOP853": timed(lambda: [in_scipy(contacts, beta, peer.tolerance) for beta in betas]),
        "epydemix, in its steps of a day": timed(lambda: [in_epydemix(contacts, beta) for beta in betas]),
    }
    rows = [(name, f"{took:.2f} s", f"{error:.0e}", f"{took / fastest:.0f}") for name, (took, error) in found.items()]
    table("1,000 runs of 16 age groups, on one core", ("Solver", "Time", "Worst error in the final size", SLOWER), rows)


if __name__ == "__main__":
    pin_to_one_core()
    if sys.argv[1:2] == ["--time"]:
        time_one(sys.argv[2])
    else:
        for part in (beside_peers, first_runs, built_in):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()
