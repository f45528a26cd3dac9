"""A whole `sirs` run: a design and a simulation for each phase, and the two baselines."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigames.behaviour.protocols import Shares
from epigames.engine.jit import Array
from epigames.models.interface import Run
from epigames.models.phases import Track, follow
from epigames.models.planner import promise
from epigames.models.planner.menu import Menu
from epigames.models.planner.rewards import Offer
from epigames.models.planner.settling import first_settled
from epigames.models.sirs import equations as eq
from epigames.models.sirs.design import Design, design, weight_curve
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import (
    NO_MECHANISM,
    State,
    epidemic_of,
    misses_of,
    parameters,
    simulate,
    starting_state,
)
from epigames.models.sirs.summary import SirsSummary, SirsTarget
from epigames.models.summary import Baseline, Outcome
from epigames.schema.spec import Phase
from epigames.wording import percent

NO_POLICY, AT_ONCE = "no policy", "target mix at once"


def run(spec: SirsSpec) -> Run[SirsSpec, SirsSummary]:
    phases, start = spec.phases(), starting_state(spec)
    designs: list[Design] = []
    warnings = [*spec.warnings(), *_start_warnings(spec, start)]

    def steer(phase: Phase[SirsSpec], state: State, days: Array) -> tuple[Track, State]:
        found = phase.spec.behaviour.warnings(spec.layout(), state.shares)
        if phase.spec.policy:
            designs.append(design(SirsLoop(phase.spec, phase.spec.policy, state), phase.begin))
            found += designs[-1].warnings
        warnings.extend(f"From day {phase.begin:g}: {w}" if phase.begin else w for w in found if w not in warnings)
        if not phase.spec.policy:
            return _unaided(phase, state, days)
        return simulate(designs[-1].parameters, spec.layout(), state, (phase.begin, phase.end), days)

    track = follow(phases, start, steer)
    series = {name: column for name, column in track.columns.items() if name != "spent"}
    common: dict[str, Any] = {"model": spec.model, "title": spec.title, "warnings": (*warnings, *track.notes)}
    if not designs:
        return Run(spec, SirsSummary(**common, outcome=_outcome(track)), series)

    stages = tuple(each.stage for each in designs)
    target, guarantee = stages[-1].target, promise.whole_run(stages)
    outcome = _outcome(track, spec.layout(), target).model_copy(update=_spending(track))
    promise.confirm(guarantee, outcome.peak_infected)
    baselines = {NO_POLICY: follow(phases, start, _unaided), AT_ONCE: follow(phases, start, _at_once)}
    summary = SirsSummary(
        **common,
        outcome=outcome,
        baselines=tuple(Baseline(name=n, outcome=_outcome(t, spec.layout(), target)) for n, t in baselines.items()),
        target=target,
        policy=stages[-1].policy,
        guarantee=guarantee,
        stages=stages,
        guarantee_by_weight=weight_curve(designs[0]),
    )
    return Run(spec, summary, series, {f"infected:{name}": t.columns["infected"] for name, t in baselines.items()})


def _unaided(phase: Phase[SirsSpec], state: State, days: Array, frozen: bool = False) -> tuple[Track, State]:
    """No rewards: people drift to the cheapest strategy, by their own protocol."""
    spec = phase.spec
    rule = spec.behaviour.rule._replace(sensitivity=0.0) if frozen else spec.behaviour.rule
    P = parameters(epidemic_of(spec.disease), NO_MECHANISM, Offer.nothing(Menu.of(spec.strategies)), rule)
    return simulate(P, spec.layout(), state, (phase.begin, phase.end), days)


def _at_once(phase: Phase[SirsSpec], state: State, days: Array) -> tuple[Track, State]:
    """Everyone is put on the target mix, and held there."""
    if not phase.spec.policy:
        return _unaided(phase, state, days)
    target = Menu.of(phase.spec.strategies).best_mix(phase.spec.policy.budget)
    return _unaided(phase, state._replace(shares=Shares.of(target)), days, frozen=True)


def _outcome(track: Track, names: Sequence[str] = (), target: SirsTarget | None = None) -> Outcome:
    return Outcome(
        peak_infected=math.exp(track.peaks[eq.PREVALENCE]),
        peak_day=track.peak_days[eq.PREVALENCE],
        final_infected=track.columns["infected"][-1],
        infections_per_person=track.columns["incidence"].sum(),
        settling_day=first_settled(misses_of(track, names, target.infected, np.array(target.shares)))
        if target
        else None,
    )


def _spending(track: Track) -> dict[str, float]:
    return {
        "mean_spend": float(track.columns["spent"].sum() / track.columns["day"][-1]),
        "peak_spend": float(track.peaks[eq.SPEND]),
        "lowest_spend": 0.0 - float(track.peaks[eq.REFUND]),
    }


def _start_warnings(spec: SirsSpec, start: State) -> list[str]:
    if spec.start.infected is not None and spec.start.recovered is None and start.recovered > 0:
        return [
            f"start.recovered is absent, so {percent(start.recovered)} start immune: the endemic level of the starting "
            "shares. For a new disease, set it to 0."
        ]
    return []
