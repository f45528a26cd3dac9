"""The Nash equilibrium and the dynamics of large networks, and reading a large edge list."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from measure import process, seconds, table

import epigames as eg
from epigames.models.network import equations
from epigames.models.network.game import Game
from epigames.models.network.methods import iterate


def megabytes(function):
    """The most memory that Python holds for a call."""
    tracemalloc.start()
    function()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def scaling(classes):
    keys = {"network.power_law.max": classes // 4, "network.caution": [0.1, 0.3, 0.5, 0.7]}
    scenario = eg.load("network-fifty-degrees").set(keys)
    game = Game(scenario._spec)
    derivative, _ = equations.SYSTEM.for_scipy

    def arguments():
        P = equations.Parameters(game.classes, scenario.behaviour.rule, True, *np.zeros((3, classes)))
        return 0.0, np.concatenate([[-3], np.ones(classes), np.full(classes, 0.25), [0]]), P, np.zeros(2 * classes + 2)

    ready = arguments()
    return (
        f"{classes:,}",
        f"{seconds(lambda: eg.analyse(scenario), repeats=3) * 1e3:.0f} ms",
        f"{megabytes(lambda: eg.analyse(scenario)):.2g} MB",
        f"{seconds(lambda: derivative(*ready), repeats=101) * 1e6:.0f} µs",
        f"{megabytes(lambda: derivative(*arguments())):.2g} MB",
    )


def edge_list(name, frame):
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "e.txt"), sep=" ", header=False, index=False)
        call = "-m", "epigames", "read", "network", Path(folder, "e.txt")
        return name, process(*call, "--degrees"), process(*call)


def main():
    header = ("Classes", "`eg.analyse`", "Its memory", "One evaluation of the dynamics", "Its memory")
    table("Large networks", header, [scaling(classes) for classes in (1_000, 10_000, 100_000)])
    game = Game(eg.load("network-fifty-degrees")._spec)
    start = game.named_shares("even")
    ours = seconds(game.nash)
    theirs = seconds(lambda: iterate(game, "program", start), repeats=1)
    rows = [
        ("Bisection", f"{ours * 1e3:.1f} ms", f"{game.gap(game.nash()):.0e}", "1"),
        (
            "Program (12), by SLSQP",
            f"{theirs * 1e3:.0f} ms",
            f"{iterate(game, 'program', start).gap:.0e}",
            f"{theirs / ours:,.0f}",
        ),
    ]
    table("A Nash equilibrium at 50 degrees", ("Method", "Time", "Nash gap", "Times ours"), rows)
    ends = pd.DataFrame(np.random.default_rng(0).integers(0, 500_000, (5_000_000, 2)))
    rows = [edge_list("Numbered, with a time column", ends.reset_index()), edge_list("Named", "p" + ends.astype(str))]
    table(
        "`epigames read network` on 5 million rows of 500,000 people",
        ("People", "Read, printing the degrees", "Read, printing every pair"),
        rows,
    )


if __name__ == "__main__":
    main()
