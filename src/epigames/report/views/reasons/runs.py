"""Warnings about any run, and the ways in which one sentence is put inside another."""

from epigames.wording import capitalised, percent


def located(place: str, fault: str) -> str:
    return f"{place}: {fault}"


def from_day(day: float, what: str) -> str:
    return f"From day {day:g}: {what}"


def until_day(day: float, what: str) -> str:
    return f"Until day {day:g}: {what}"


def both(first: str, second: str) -> str:
    return f"{first} {second}"


def sentence(clause: str) -> str:
    return f"{capitalised(clause)}."


def share(share: float) -> str:
    return f"{percent(share)}"


def stiff() -> str:
    return "The equations are stiff, so a slower solver (SciPy's Radau) took over, at the same tolerance."


def died_out(day: float) -> str:
    return f"The disease died out on day {day:.1f}: the last infection ended."


def operation_ignored() -> str:
    return "This run follows exact data continuously. For what [operation] does to it, use `epigames stress`."


def starts_immune(recovered: float) -> str:
    return (
        f"start.recovered is absent, so {percent(recovered)} start immune: the endemic level of the starting shares. "
        "For a new disease, set it to 0."
    )


def fixed_rewards_ignored() -> str:
    return "A strategy's fixed reward has no effect while there is a [policy]."


def r0_ignored() -> str:
    return "disease.r0 has no effect, as no strategy has a reduction."


def failed_run(run: int, why: str) -> str:
    return f"Run {run}, {why}"
