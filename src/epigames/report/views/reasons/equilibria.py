"""Where an epidemic comes to rest, and whether it is stable there."""

from epigames.wording import THEOREMS, number, percent


def _fate(stays: bool) -> str:
    return "stays" if stays else "dies out"


def oscillates(period: float, half: float | None) -> str:
    decay = "do not die down" if half is None else f"halve every {number(half)} days"
    return f"Near it, prevalence oscillates with a period of {number(period)} days, and the swings {decay}."


def kink() -> str:
    return "The rate of switching has a kink here, so no linearisation applies and there are no eigenvalues."


def zero_eigenvalue() -> str:
    return "The linearisation has a zero eigenvalue."


def proven_stable(doubt: str | None) -> str:
    proof = f"By {THEOREMS}, runs of the model settle here."
    return f"{doubt} {proof}" if doubt else proof


def free_at_target() -> str:
    return "nobody infected, at the target's shares"


def r0_at_target(r0: float) -> str:
    return f"With the shares held at the target, R0 is {number(r0, digits=4)}."


def the_target() -> str:
    return "the target"


def near_target() -> str:
    return "where noisy choice rests, near the target"


def closed_loop() -> str:
    return "The epidemic, people's choices and the rewards, each answering the others."


def loop_level(fate: str, level: float, swings: str | None) -> str:
    text = f"Under the policy, the epidemic {fate} at {percent(level)} infected."
    return f"{text} {swings}" if swings else text


def loop_settles() -> str:
    return "settles"


def loop_leaves() -> str:
    return "is driven away from its equilibrium"


def loop_can_rest() -> str:
    return "can rest"


def no_endemic_point() -> str:
    return "No equilibrium with the disease present was found."


def budget_eliminates() -> str:
    return "The budget eliminates the disease."


def nash_level(infected: float, link: float) -> str:
    return (
        f"When nobody can do better by changing their caution, {percent(infected)} of people are infected, and "
        f"{percent(link)} of contacts lead to someone who is."
    )


def dies_out() -> str:
    return "The disease dies out."


def unique_nash() -> str:
    return (
        "The disease stays exactly when R0 is above 1, and every equilibrium has the same share of contacts infected."
    )


def evolutionary() -> str:
    return "Stable means evolutionarily stable. A run with slow or late news can still swing round it."


def noisy_nash() -> str:
    return (
        "This is the Nash equilibrium, where everyone chooses the best. People who choose with noise, as they do in "
        "this scenario, settle elsewhere: run it to see where."
    )


def epidemic_eigenvalues() -> str:
    return "The eigenvalues are the epidemic's; the shares return to their best strategies."


def slides() -> str:
    return "Prevalence reaches it in a finite time, and slides there."


def free_protection() -> str:
    return "Protection costs nothing, so people take it up until the disease dies out."


def on_border() -> str:
    return "The parameters lie on the border between two regimes, where a linearisation cannot decide."


def always_dies_out() -> str:
    return "The disease dies out from every start."


def one_wave(recovered: float) -> str:
    return (
        f"There can be a wave, which ends once more than {percent(recovered)} have recovered. The disease then dies "
        "out."
    )


def endless_waves() -> str:
    return "No equilibrium is stable, so prevalence never settles: it comes in waves for ever."


def protection_level(infected: float, share: str, who: str, swings: str | None) -> str:
    text = f"{percent(infected)} infected, with {share} of the {who} protecting themselves."
    return f"{text} {swings}" if swings else text


def start_decides(level: str) -> str:
    return f"The start decides: the disease can die out, or stay at {level}"


def may_rest(level: str) -> str:
    return f"The disease stays. It can rest, perhaps not stably, at {level}"


def stays(level: str) -> str:
    return f"The disease stays, at {level}"


def computed_stability() -> str:
    return "The stability of the equilibria, computed here: the paper does not cover this case. It holds near them."


def satapathi(source: str, remark: bool, slow: bool) -> str:
    with_remark = ", with Remark 3 as the infected do not all protect" if remark else ""
    at_speed = ", which is for instant behaviour. At this speed, the eigenvalues decide" if slow else ""
    return f"Satapathi et al.{with_remark}: {source}{at_speed}."


def one_fate(recovered: float, stays: bool) -> str:
    return f"With {percent(recovered)} recovered at first, it {_fate(stays)} from every start."


def dividing_start(recovered: float, stays: bool, start: float, again: bool) -> str:
    text = (
        f"With {percent(recovered)} recovered at first, it {_fate(stays)} from a start under "
        f"{percent(start, digits=5)} infected, and {_fate(not stays)} from just above."
    )
    if again:
        text += " Higher starts change the outcome again."
    return text
