"""The explorer, in headless Chromium: from a slider's move until the frame with the new charts has been painted."""

import re
import statistics
import subprocess
import sys
from pathlib import Path

from measure import table
from playwright.sync_api import sync_playwright

TARGET = 300  # milliseconds, for sirs
MOVES = 20
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
CASES = (
    ("city", "policy.budget", False),
    ("city", "policy.peak_limit", False),
    ("city", "policy.budget", True),
    ("sirs-martins2023", "policy.weight", False),
    ("groups-ages", "policy.budget", False),
    ("protection-sis", "protection.cost", False),
    ("network-fifty-degrees", "network.caution_cost", False),
)

# Null unless the move changed the plotted prevalence.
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
    page.wait_for_selector("#results[aria-busy=false] #tradeoffs:not(.stale)", state="attached", timeout=120_000)


def measure(page, address, example, key, pinned):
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
    return statistics.median(times), max(times)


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
    rows = [
        (f"`{example}`" + ", with a pinned run" * pinned, f"`{key}`", f"{median:.0f} ms", f"{slowest:.0f} ms")
        for (example, key, pinned), (median, slowest) in times.items()
    ]
    table(f"From slider to new plot, over {MOVES} moves", ("Example", "Slider", "Median", "Slowest"), rows)
    slowest = max(median for (example, _, _), (median, _) in times.items() if example.startswith(("city", "sirs")))
    if slowest > TARGET:
        sys.exit(f"For sirs, a median of {slowest:.0f} ms misses the target of {TARGET} ms.")


if __name__ == "__main__":
    main()
