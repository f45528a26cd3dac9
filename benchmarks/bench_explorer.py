"""The explorer, in headless Chromium: from a slider's move until the frame with the new charts has been painted."""

import re
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from measure import table
from playwright.sync_api import sync_playwright

TARGET = 300  # milliseconds, for sirs
MOVES = 20
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


class Case(NamedTuple):
    example: str
    key: str  # of the slider
    pinned: bool = False  # whether another run is pinned beside it


CASES = (
    Case("city", "policy.budget"),
    Case("city", "policy.peak_limit"),
    Case("city", "policy.budget", pinned=True),
    Case("sirs-martins2023", "policy.weight"),
    Case("groups-ages", "policy.budget"),
    Case("protection-sis", "protection.cost"),
    Case("network-fifty-degrees", "network.caution_cost"),
)

# Moves a slider, and gives the milliseconds until the new plot, or null if the plotted prevalence did not change.
MOVE = """async ([key, step]) => {
  const slider = document.querySelector(`[data-key="${key}"] [type=range]`);
  const plot = document.querySelector("#chart-prevalence .plot");
  const drawn = new Promise((resolve) => plot.once("plotly_afterplot", resolve));
  const before = plot.data;
  const start = performance.now();
  slider.stepUp(step);
  slider.dispatchEvent(new Event("input"));
  await drawn;
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const time = performance.now() - start;
  return JSON.stringify(before) === JSON.stringify(plot.data) ? null : time;
}"""


def rest(page):
    """Wait until the page has nothing more to work out."""
    page.wait_for_selector("#results[aria-busy=false] #tradeoffs:not(.stale)", state="attached", timeout=120_000)


def measure(page, address, example, key, pinned):
    """The milliseconds of each move of one slider."""
    page.goto(address)
    rest(page)
    page.select_option("#example", example)
    rest(page)
    if pinned:
        page.click("#pin")
        rest(page)
    times = []
    for move in range(MOVES):
        times.append(page.evaluate(MOVE, [key, 1 if move < MOVES / 2 else -1]))
        page.wait_for_timeout(100 * (move % 5))  # so that some moves land while the trade-offs are being worked out
    assert None not in times, f"{example}: a move of {key} changed nothing"
    return times


def main():
    chromium = subprocess.check_output([Path(__file__).parents[1] / ".ci" / "chromium", "--find"], text=True).strip()
    command = [sys.executable, "-m", "epigames", "explore", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
            times = {case: measure(page, address, *case) for case in CASES}
        finally:
            server.terminate()
    rows = []
    for case, moves in times.items():
        name = f"`{case.example}`, with a pinned run" if case.pinned else f"`{case.example}`"
        rows.append((name, f"`{case.key}`", f"{statistics.median(moves):.0f} ms", f"{max(moves):.0f} ms"))
    table(f"From slider to new plot, over {MOVES} moves", ("Example", "Slider", "Median", "Slowest"), rows)
    of_sirs = [moves for case, moves in times.items() if case.example.startswith(("city", "sirs"))]
    slowest = max(map(statistics.median, of_sirs))
    if slowest > TARGET:
        sys.exit(f"For sirs, a median of {slowest:.0f} ms misses the target of {TARGET} ms.")


if __name__ == "__main__":
    main()
