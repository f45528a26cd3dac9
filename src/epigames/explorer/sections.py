"""Which controls a scenario gets, and over what ranges."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from epigames.explorer import outbreak
from epigames.explorer.counts import KINDS
from epigames.explorer.fields import HIGHEST_LIMIT, LIMIT, STEER, WEIGHT, Field, Needs, Section, choice, slider
from epigames.explorer.outbreak import MOST_GROUPS
from epigames.explorer.stops import around, by_ratio, evenly, from_zero

Keys: TypeAlias = Mapping[str, Any]

MODELS = ("outbreak", "sirs", "groups", "protection", "network")
BY_LIMIT, BY_WEIGHT = "peak limit", "weight"
PROTOCOL = "behaviour.protocol"
PROTOCOLS = ("smith", "bnn", "replicator", "logit", "best-response")
CAPPED_PROTOCOLS = ("smith", "bnn", "replicator")  # those that take a max_rate
_STRATEGY_LABELS = {
    "transmission": "transmission",
    "r0": "R0",
    "reduction": "reduction",
    "cost": "cost",
    "reward": "reward",
}


def sections(keys: Keys) -> list[Section]:
    """The sections of the controls, for the `keys` of `Scenario.to_dict()`."""
    if keys["model"] == "outbreak":
        return _for_outbreak(keys)
    found = [
        Section("Policy", list(_policy(keys))),
        Section("Protection", list(_protection(keys))),
        Section("Caution and contacts", list(_network(keys))),
        Section("News", list(_news(keys))),
        Section("Disease", list(_disease(keys))),
        *_strategies(keys),
        Section("Behaviour", list(_behaviour(keys))),
        Section("Start and length", list(_start(keys)), folded=True),
        Section("The mechanism's settings", list(_mechanism(keys)), folded=True),
    ]
    return [section for section in found if section.fields]


def _for_outbreak(keys: Keys) -> list[Section]:
    """The sections of an `outbreak`.

    With a policy or counts, an uncertain key has sliders for the ends of its range, and none for its value.
    """
    counted = bool(keys.get("data", {}).keys() & set(KINDS))
    ranges = keys.get("uncertain", {}) if "policy" in keys or counted else {}
    found = [
        Section("The counts", list(outbreak.region(keys)) if counted else []),
        Section("Policy", list(outbreak.policy(keys))),
        Section("Actions", list(outbreak.actions(keys))),
        Section("What is uncertain", list(outbreak.ranges(ranges))),
        Section("Disease", [*_disease(keys), *outbreak.disease(keys)]),
        Section("Parameters", list(outbreak.parameters(keys)), folded=True),
        Section("Settings", list(outbreak.settings(keys))),
        *_strategies(keys),
        Section("Behaviour", [*_behaviour(keys), *outbreak.self_protection(keys)]),
        Section("Start and length", [*_start(keys), *outbreak.starts(keys)], folded=True),
    ]
    kept = []
    for section in found:
        if fields := [field for field in section.fields if field.key not in ranges]:
            kept.append(section._replace(fields=fields))
    return kept


def dearest(keys: Keys) -> float:
    """The budget past which there is nothing more to buy."""
    gaps = []  # between each group's costliest strategy and its cheapest
    for group in keys.get("groups", [keys]):
        costs = [strategy["cost"] for strategy in group.get("strategies") or keys["strategies"]]
        gaps.append(max(costs) - min(costs))
    if _spends_add(keys):
        return float(sum(gaps) / len(gaps) * len(group_names(keys)))
    return float(max(gaps))


def _spends_add(keys: Keys) -> bool:
    """Whether the budget is the sum of the groups' spends per person, as it is for groups without sizes."""
    if keys["model"] != "groups" or "sizes" in keys:
        return False
    return not ("groups" in keys and "size" in keys["groups"][0])


def per_person(keys: Keys) -> str:
    """The unit of the budget and the spend."""
    words = f"{keys['currency']} per person per day" if "currency" in keys else "Per person per day"
    return f"{words}, summed over groups" if _spends_add(keys) else words


def group_names(keys: Keys) -> list[str]:
    if "groups" in keys:
        return [group["name"] for group in keys["groups"]]
    contacts = keys["contacts"]
    return list(contacts.get("labels") or map(str, range(1, len(contacts["matrix"]) + 1)))


def _amount(key: str, label: str, value: float, usual: float = 1.0, **more: Any) -> Field:
    """A slider from zero to three times the value or, if that is zero, to `usual`."""
    return slider(key, label, value, from_zero(value, usual), **more)


def _limit_sliders(keys: Keys, limit: float | list[float] | None) -> Iterator[Field]:
    needs = Needs(STEER, (BY_LIMIT,))
    if isinstance(limit, list):
        for index, (name, level) in enumerate(zip(group_names(keys), limit, strict=True)):
            yield slider(f"{LIMIT}.{index}", f"Peak limit: {name}", level, _limit_stops(level), unit="%", needs=needs)
    else:
        hint = "The most that may be infected at once"
        stops = _limit_stops(limit)
        yield slider(LIMIT, "Peak limit", limit or 0.5, stops, hint=hint, implied=not limit, unit="%", needs=needs)


def _policy(keys: Keys) -> Iterator[Field]:
    policy = keys.get("policy")
    if not policy:
        return
    budget = policy["budget"]
    weight = policy.get("weight")
    hint = f"{per_person(keys)}, in the long run"
    yield slider("policy.budget", "Budget", budget, evenly(max(dearest(keys), budget) or 1), hint=hint)
    yield choice(STEER, "Steer by", BY_WEIGHT if weight else BY_LIMIT, (BY_LIMIT, BY_WEIGHT))
    yield from _limit_sliders(keys, policy.get("peak_limit"))
    hint = "Higher pulls harder towards the target, and heeds prevalence less"
    stops = around(weight, factor=20) if weight else by_ratio(low=0.01, high=100)
    yield slider(WEIGHT, "Weight", weight or 1, stops, hint=hint, implied=not weight, needs=Needs(STEER, (BY_WEIGHT,)))


def _limit_stops(limit: float | None) -> list[float]:
    return by_ratio(limit / 3, min(limit * 4, HIGHEST_LIMIT)) if limit else by_ratio(low=0.002, high=HIGHEST_LIMIT)


def _mechanism(keys: Keys) -> Iterator[Field]:
    if not (policy := keys.get("policy")):
        return
    in_force = gain_and_damping(policy)
    gain = in_force["policy.gain"]
    damping = in_force["policy.damping"]
    yield choice(
        "policy.rewards", "Rewards", policy["rewards"], ("signed", "subsidy-only"), hint="“signed” allows fines"
    )
    if "objective" in policy:
        yield choice("policy.objective", "Minimise", policy["objective"], ("r0", "prevalence"))
    stops = by_ratio(low=0.01, high=1000)
    yield slider("policy.gain", "Gain", gain, stops, hint="How fast rewards react; or type auto")
    yield slider("policy.damping", "Damping", damping, evenly(1), hint="How fast they come to rest; or type auto")
    hint = "How much less than its cost a strategy outside the target is paid"
    stops = evenly(dearest(keys) or 1)[1:]
    yield slider("policy.penalty", "Penalty", policy.get("penalty"), stops, hint=hint, blank="default")


def gain_and_damping(policy: Keys) -> dict[str, Any]:
    """The gain and damping in force. Their defaults differ between a limit and a weight."""
    defaults = {"gain": 1, "damping": 0} if "weight" in policy else {"gain": "auto", "damping": "auto"}
    return {f"policy.{name}": policy.get(name, default) for name, default in defaults.items()}


def _disease(keys: Keys) -> Iterator[Field]:
    disease = keys["disease"]
    if "flows" not in keys:
        days = 1 / disease["recovery_rate"]
        yield slider("disease.recovery_days", "Infection lasts", days, around(days, factor=4), unit="days")
    has_built_in_immunity = keys["model"] in ("sirs", "outbreak") and "flows" not in keys
    if has_built_in_immunity or "reinfection" in disease:
        days = 1 / disease["waning_rate"] if disease["waning_rate"] else None
        stops = around(days or 200, factor=8)
        yield slider("disease.waning_days", "Immunity lasts", days, stops, unit="days", blank="for ever")
    if "r0" in disease:
        yield _amount("disease.r0", "R0 with no measures", disease["r0"])
    for name in ("transmission", "reinfection"):
        rate = disease.get(name)
        if isinstance(rate, Mapping):
            for source, value in rate.items():
                yield _amount(f"disease.{name}.{source}", f"{name.capitalize()}, from the {source}", value)
        elif rate is not None:
            yield _amount(f"disease.{name}", name.capitalize(), rate, unit="per day")
    for name, label in (("disease_death_rate", "Disease deaths"), ("birth_rate", "Births")):
        if name in disease:
            yield _amount(f"disease.{name}", label, disease[name], usual=disease["recovery_rate"] / 20, unit="per day")


def _strategies(keys: Keys) -> Iterator[Section]:
    yield Section("Strategies", list(_strategy_sliders("strategies", keys.get("strategies", []))))
    groups = [group for group in keys.get("groups", []) if "strategies" in group]
    for index, group in enumerate(groups[:MOST_GROUPS], 1):
        fields = list(_strategy_sliders(f"groups.{group['name']}.strategies", group["strategies"]))
        left_out = len(groups) - index if index == MOST_GROUPS else 0
        note = f"Edit the file to change the other {left_out}." if left_out else ""
        yield Section(f"Strategies of {group['name']}", fields, folded=len(groups) > 2, note=note)


def _strategy_sliders(table: str, strategies: list[Keys]) -> Iterator[Field]:
    """A slider for each number of each strategy. All strategies share a scale, so that they can be compared."""
    for strategy in strategies:
        name = strategy["name"]
        for key, label in _STRATEGY_LABELS.items():
            if key not in strategy:
                continue
            if key == "reduction":
                stops = evenly(1)
            else:
                values = [other[key] for other in strategies if key in other]
                stops = evenly(high=2 * max(map(abs, values)) or 1, low=min(0, 2 * min(values)))
            yield slider(f"{table}.{name}.{key}", f"{name}: {label}", strategy[key], stops)


def _protection(keys: Keys) -> Iterator[Field]:
    if not (table := keys.get("protection")):
        return
    yield _amount("protection.cost", "Cost of protecting", table["cost"])
    yield _amount("protection.loss", "Loss from infection", table["loss"])
    yield slider("protection.residual_risk", "Risk left when protected", table["residual_risk"], evenly(1), unit="%")
    for name, cost in table["infected_cost"].items():
        yield _amount(f"protection.infected_cost.{name}", f"Cost to the infected, {name}", cost)


def _caution_sliders(key: str, levels: list[float], whose: str = "") -> Iterator[Field]:
    for index, level in enumerate(levels):
        yield slider(f"{key}.{index}", f"Caution {index + 1}{whose}", level, evenly(1))


def _network(keys: Keys) -> Iterator[Field]:
    table = keys.get("network")
    if not table:
        return
    cost = table["caution_cost"]
    hint = "Being infected costs 1"
    yield slider("network.caution_cost", "Cost of full caution", cost, evenly(max(1, 2 * cost)), hint=hint)
    law = table.get("power_law")
    if law:
        hint = "Lower means more people with many contacts"
        stops = evenly(low=1, high=4)
        yield slider("network.power_law.exponent", "Exponent of contact numbers", law["exponent"], stops, hint=hint)
    caution = table["caution"]
    if isinstance(caution[0], list):  # a list for each degree
        degrees = table.get("degrees") or range(law["min"], law["max"] + 1)
        for index, levels in enumerate(caution[:MOST_GROUPS]):
            yield from _caution_sliders(f"network.caution.{index}", levels, f", at degree {degrees[index]:g}")
    else:
        yield from _caution_sliders("network.caution", caution)


def _news(keys: Keys) -> Iterator[Field]:
    if not (news := keys.get("news")):
        return
    yield slider("news.delay", "Delay", news["delay"], evenly(max(20, 3 * news["delay"])), unit="days")
    yield slider("news.every", "Between broadcasts", news["every"], around(news["every"], factor=10), unit="days")
    yield choice("news.source", "Source", news["source"], ("live", "steady", "rank-one"))
    yield slider("news.reported_fraction", "Reported fraction", news.get("reported_fraction"), evenly(2), blank="exact")


def _protocol_slider(table: Keys, name: str, usual: float, hint: str, protocols: tuple[str, ...]) -> Field:
    """A slider for a key that these protocols need, and that the scenario's own protocol may not have."""
    value = table.get(name, usual)
    stops = around(value, factor=30)
    needs = Needs(PROTOCOL, protocols)
    return slider(
        f"behaviour.{name}", name.capitalize(), value, stops, hint=hint, implied=name not in table, needs=needs
    )


def _behaviour(keys: Keys) -> Iterator[Field]:
    table = keys.get("behaviour", {})
    if not isinstance(table.get("protocol"), str):  # none, or the user's own code
        return
    names = (*PROTOCOLS, "instant") if keys["model"] == "protection" else PROTOCOLS
    has_guarantee = "policy" in keys and keys["model"] != "outbreak"
    hint = "The replicator has no guarantee" if has_guarantee else "How people choose"
    yield choice(PROTOCOL, "Protocol", table["protocol"], names, hint=hint)
    hint = "How fast people switch, for each unit of gain"
    yield _protocol_slider(table, "sensitivity", usual=1.0, hint=hint, protocols=PROTOCOLS)
    hint = "How much people differ in their costs"
    yield _protocol_slider(table, "noise", usual=0.01, hint=hint, protocols=("logit",))
    cap = table.get("max_rate")
    stops = around(cap or 0.3, factor=30)
    needs = Needs(PROTOCOL, CAPPED_PROTOCOLS)
    yield slider("behaviour.max_rate", "Fastest switching", cap, stops, blank="no cap", unit="per day", needs=needs)
    rate = table["exploration"]
    needs = Needs(PROTOCOL, PROTOCOLS)
    yield _amount("behaviour.exploration", "Random switching", rate, usual=0.01, unit="per day", needs=needs)


def _has_one_start(keys: Keys) -> bool:
    """Whether one share infected on day 0 holds for everyone."""
    start = keys.get("start", {})
    if not start or isinstance(start.get("infected"), list):
        return False
    if any("infected" in group.get("start", {}) for group in keys.get("groups", [])):
        return False
    return "flows" not in keys or "infected" in start


def _blank_start(keys: Keys) -> str:
    """What it means to leave out the share infected on day 0, or "" if it is needed."""
    if keys["model"] in ("sirs", "groups"):
        return "endemic"
    return "" if "infected" in keys["start"] else "from the data"


def _start(keys: Keys) -> Iterator[Field]:
    start = keys.get("start", {})
    if days := keys.get("days"):  # it may follow from the data
        most = 3_660 if keys["model"] == "outbreak" else 100_000
        stops = by_ratio(low=max(days / 10, 1), high=min(days * 10, most))
        yield slider("days", "Length of the run", days, map(round, stops), unit="days")
    if _has_one_start(keys):
        stops = by_ratio(low=1e-4, high=0.9)
        blank = _blank_start(keys)
        yield slider("start.infected", "Infected on day 0", start.get("infected"), stops, unit="%", blank=blank)
    if keys["model"] == "sirs":
        yield slider("start.recovered", "Immune on day 0", start.get("recovered"), evenly(1), unit="%", blank="endemic")
    shares = start.get("shares")
    if isinstance(shares, str):
        yield choice("start.shares", "Caution on day 0", shares, ("even", "least-cautious", "most-cautious"))
