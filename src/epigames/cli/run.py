"""`epigames run`."""

from epigames.api import result, store
from epigames.cli.options import Json, Out, Settings, Source, scenario_from, warn


def run(source: Source, settings: Settings = None, out: Out = None, as_json: Json = False) -> None:
    """Design the policy, simulate it, and sum up what it promises."""
    scenario = scenario_from(source, settings)
    if out:
        store.check_folder(out)
    found = result.run(scenario)
    if out:
        found.save(out)
    if as_json:
        print(store.to_json(found._run.summary), end="")
    else:
        from rich.console import Console

        from epigames.report.terminal import show

        show(found._story(), Console())
        print(
            f"\nThe full report is {out / 'report.html'}" if out else "\nFor charts and daily numbers, add --out DIR."
        )
    warn(found.warnings)
