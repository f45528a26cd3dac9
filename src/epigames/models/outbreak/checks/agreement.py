"""Whether the keys of an `outbreak` scenario agree with each other. Each check raises `BadValue`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from epigames.arrays import Array
from epigames.models.keys import check_reductions, check_share_count
from epigames.models.outbreak.flows.declaration import FIRST, INFECTION, Declaration
from epigames.models.outbreak.numbers import stated
from epigames.schema.fields import REQUIRED, BadValue
from epigames.wording import listing, quoted, suggest

if TYPE_CHECKING:
    from epigames.models.outbreak.keys import OutbreakSpec

MOST_PLANNED_DAYS = 3_660
LONGEST_REVIEW = 365  # days between two reviews, or until a count comes in
MAX_CELLS = 200_000_000  # in the daily series
ROUND_OFF = 1e-12


def check_epidemic(spec: OutbreakSpec) -> None:
    """Check that the epidemic is either the built-in one or a whole declaration."""
    if not (spec.flows or spec.compartments):
        if own := next((key for key in ("parameters", "actions") if getattr(spec, key)), None):
            raise BadValue(own, "only flows use them. Add [compartments] and flows, as in the example flu-ages.")
        if spec.disease.recovery_rate is None:
            raise BadValue("disease.recovery_rate", REQUIRED)
        return
    if not spec.flows:
        raise BadValue("flows", "there are compartments. Add the flows between them, above the first [table].")
    if not spec.compartments:
        raise BadValue("compartments", "there are flows. Add [compartments], with the susceptible first.")
    for name in ("recovery", "latent", "waning"):
        if getattr(spec.disease, f"{name}_rate"):
            raise BadValue("disease", f"with flows, {name}_days has no effect here. Move it to [parameters].")
    if spec.hospital:
        raise BadValue("hospital", "with flows it has no effect. Remove it, and give a compartment beds = true.")
    if np.any(spec.start.recovered):
        raise BadValue("start.recovered", "with flows it has no effect. Give that compartment a start of its own.")
    _check_infection(spec)


def _check_infection(spec: OutbreakSpec) -> None:
    """Check that people can catch the declared infection, and then become infectious."""
    declaration = spec.declaration
    first = declaration.compartments[FIRST]
    if first.infectious or first.dead:
        raise BadValue(
            f"compartments.{first.name}",
            "the first compartment holds whoever is in no other, and R0 is for when all are in it. List the "
            "susceptible first.",
        )
    cause = "there is no way to become infectious"
    if not declaration.infectious:
        raise BadValue("compartments", f"{cause}: no compartment is. Give one infectious = 1.")
    infections = [declaration.flows[place] for place in declaration.flows_by(INFECTION)]
    if not infections:
        raise BadValue("flows", f'{cause}: no flow has by = "{INFECTION}". Add one, from "{first.name}".')
    entries = [flow.target for flow in infections if flow.source == FIRST]
    if not entries:
        raise BadValue(
            "flows",
            f'{cause} from "{first.name}", the first compartment: no flow from it has by = "{INFECTION}". Add one, or '
            "list the susceptible first.",
        )
    if not set(entries) & set(declaration.carrying):
        entry = declaration.names[entries[0] or FIRST]
        infectious = quoted((declaration.names[place] for place in declaration.infectious), "or")
        raise BadValue(
            "flows",
            f'{cause}: the flow from "{first.name}" to "{entry}" infects, but no flows without `by` lead on to '
            f"{infectious}. Add one.",
        )


def check_groups(spec: OutbreakSpec) -> None:
    """Check that the contacts, the sizes and every list agree on the groups, and that the series will fit."""
    if spec.contacts and spec.settings:
        raise BadValue("contacts", "settings are given too, and take its place. Keep one of the two.")
    _check_settings(spec)
    _check_strategy_settings(spec)
    count = len(spec.contact_tables[0].matrix) if spec.contact_tables else 1
    for key in ("sizes", "ages"):
        if getattr(spec, key) and not spec.contact_tables:
            raise BadValue("contacts", f"{key} are given, so there are groups. Add their contact matrix, or a country.")
    for key, entries in {"sizes": spec.sizes, "ages": spec.ages, **stated(spec)}.items():
        if isinstance(entries, tuple) and len(entries) != count:
            bands = f" ({listing(spec.names)})" if spec.country and key != "ages" else ""
            raise BadValue(key, f"{len(entries)} given, for {count} groups{bands}. Give {count}.")
    if not spec.radius > 0:
        key = "settings" if spec.settings else "contacts.matrix"
        raise BadValue(key, "no chain of contacts leads back, so R0 is 0. Check the matrix.")
    check_reductions("strategies", spec.strategies, spec.disease.r0 is not None)
    columns = count * (2 + 2 * len(spec.strategies) + len(spec.compartments or ()))
    if columns * spec.days > MAX_CELLS:
        raise BadValue("days", f"the series would be past the limit of {MAX_CELLS:,} cells. Shorten the run.")


def _check_settings(spec: OutbreakSpec) -> None:
    """Check that all settings have the same groups as the first that names them."""
    tables = {name: setting.contacts for name, setting in (spec.settings or {}).items()}
    reference = max(tables, key=lambda name: bool(tables[name].labels), default="")
    for name, table in tables.items():
        key = f"settings.{name}.contacts"
        other = tables[reference]
        if len(table.matrix) != len(other.matrix):
            raise BadValue(
                key, f'it has {len(table.matrix)} groups, and "{reference}" has {len(other.matrix)}. Use the same.'
            )
        if table.labels and table.labels != other.labels:
            raise BadValue(
                key,
                f'its groups are {listing(table.names)}, and those of "{reference}" are {listing(other.names)}. Give '
                "all settings the same groups, in the same order.",
            )


def _check_strategy_settings(spec: OutbreakSpec) -> None:
    """Check each strategy that applies in some settings only."""
    settings = list(spec.settings or ())
    for index, strategy in enumerate(spec.strategies):
        key = f"strategies.{index}.settings"
        if strategy.settings is None:
            continue
        if not settings:
            raise BadValue(key, "the scenario has no settings. Add [settings] or a country, or leave this out.")
        if not strategy.settings:
            raise BadValue(key, "it would apply nowhere. Name some settings, or leave this out for everywhere.")
        if strategy.reduction is None:
            raise BadValue(
                key, "only a reduction can apply in some settings. Give that in place of r0 or transmission."
            )
        for name in strategy.settings:
            if name not in settings:
                raise BadValue(key, f'there is no setting "{name}". {suggest(name, settings)}')


def _check_has_beds(spec: OutbreakSpec, key: str) -> None:
    if spec.declaration.beds:
        return
    if spec.flows:
        raise BadValue(key, "no compartment is in hospital. Give one beds = true.")
    raise BadValue(key, "there is no [hospital]. Add admitted_fraction and stay_days there.")


def check_needs(spec: OutbreakSpec) -> None:
    """Check that the policy, the counts and the season have what they need of the other keys."""
    policy = spec.policy
    data = spec.data
    declaration = spec.declaration
    if policy and policy.bed_limit:
        _check_has_beds(spec, "policy.bed_limit")
    for kind in ("admissions", "beds"):
        if getattr(data, kind, None):
            _check_has_beds(spec, f"data.{kind}")
    if data and data.deaths and not declaration.dead:
        raise BadValue("data.deaths", "nobody dies in this epidemic. Declare flows, to a compartment with dead = true.")
    limited = policy.limits if policy else None
    for name in limited or ():
        if name not in declaration.names:
            raise BadValue(f"policy.limits.{name}", f"there is no such compartment. {suggest(name, declaration.names)}")
    counts_people = spec.flows or spec.hospital or spec.disease.imports or policy or spec.counts
    if counts_people and not (spec.head_count or spec.regions):
        what = "compartments" if spec.flows else "beds, imports and counts"
        raise BadValue("population", f"{what} are numbers of people. Add how many there are.")
    if spec.disease.season and not spec.start_date:
        raise BadValue("start_date", "a season needs to know the time of year. Add the date of day 0.")
    if policy and spec.days > MOST_PLANNED_DAYS:
        raise BadValue(
            "days", f"a policy can be tested for up to the limit of {MOST_PLANNED_DAYS:,} days. Shorten the run."
        )
    for key in ("review_days", "data_delay"):
        days = float(getattr(spec.operation, key, 0) or 0)
        if days > LONGEST_REVIEW:
            raise BadValue(f"operation.{key}", f"past the limit of {LONGEST_REVIEW} days for an outbreak. Try 7 or 14.")
        if not days.is_integer():
            raise BadValue(f"operation.{key}", "counts come by the day. Use a whole number.")
    for index, payment in enumerate(data.paid if data else ()):
        if not spec.start_date:
            raise BadValue("start_date", f"a payment is dated {payment.date}. Add the date of day 0.")
        payment.check(index, [*spec.labels, *(strategy.name for strategy in spec.strategies)])


def check_start(spec: OutbreakSpec) -> None:
    """Check that the start adds up to no more than everyone, and that an epidemic can come of it."""
    start = spec.start
    if start.shares:
        check_share_count("start.shares", start.shares, spec.strategies)
    if spec.regions:  # each has a start of its own, which follows from its counts
        return
    if spec.flows:
        _check_declared_start(spec)
        return
    if start.infected is None:
        raise BadValue("start.infected", REQUIRED)
    if np.max(np.add(start.infected, start.recovered)) > 1 + ROUND_OFF:
        raise BadValue("start.recovered", "with start.infected this is more than everyone. Keep the sum to 1.")
    if not np.any(start.infected) and not spec.disease.imports:
        raise BadValue("start.infected", "with nobody infected and no imports there is no epidemic. Use 1e-6.")


def _check_declared_start(spec: OutbreakSpec) -> None:
    declaration = spec.declaration
    numbers = stated(spec)
    # The key of each start that is given, by its compartment's place.
    keys = {place: each.start for place, each in enumerate(declaration.compartments) if each.start in numbers}
    seeded = declaration.names[declaration.infectious[0]]
    if "start.infected" in numbers and "start.infected" not in keys.values():
        raise BadValue("start.infected", f"compartments.{seeded}.start is given too. Keep one of the two.")
    starts = {place: np.array(numbers[key]) for place, key in keys.items() if key and np.any(numbers[key])}
    _check_sum_of_starts(spec, starts)
    doubted = [place for place, key in keys.items() if any(each.startswith(key or "") for each in spec.uncertain or ())]
    occupied = [*starts, *doubted]
    _check_all_are_reached(declaration, occupied)
    if set(occupied).isdisjoint(declaration.leading_to(declaration.infectious)) and not spec.disease.imports:
        raise BadValue(
            f"compartments.{seeded}.start", "with nobody infected and no imports there is no epidemic. Use 1e-6."
        )


def _check_sum_of_starts(spec: OutbreakSpec, starts: Mapping[int, Array]) -> None:
    """Check that the other compartments' `starts` leave room for the first, and exactly its start if it has one."""
    assert spec.compartments
    declaration = spec.declaration
    total = sum(starts.values(), np.zeros(len(spec.names)))  # by group
    if total.max() > 1 + ROUND_OFF:
        group = f' in the group "{spec.names[int(total.argmax())]}"' if np.ptp(total) else ""
        names = quoted(declaration.names[place] for place in starts)
        raise BadValue("compartments", f"the starts of {names} add up to {total.max():.6g}{group}. Keep the sum to 1.")
    first = declaration.names[FIRST]
    own = spec.compartments[first].start
    if own is None:
        return
    whole = total + own if np.size(own) in (1, total.size) else total + np.max(own)
    if np.abs(whole - 1).max() > ROUND_OFF:
        raise BadValue(
            f"compartments.{first}.start",
            f"with it the starts add up to {whole[np.abs(whole - 1).argmax()]:.6g}. Leave it out: the first "
            "compartment holds whoever is in no other.",
        )


def _check_all_are_reached(declaration: Declaration, occupied: list[int]) -> None:
    """Check that flows lead to every compartment from the first, or from those that may be `occupied` on day 0."""
    reached = declaration.reached_from([FIRST, *occupied])
    for place, name in enumerate(declaration.names):
        if place not in reached:
            sources = [declaration.names[flow.source] for flow in declaration.flows if flow.target == place]
            cause = f"the flow from {quoted(sources[:1])} is always empty too" if sources else "no flow leads to it"
            raise BadValue(
                f"compartments.{name}",
                f"it starts empty and nothing reaches it: {cause}. Add a flow or a start, or remove it.",
            )
