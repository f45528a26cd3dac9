"""The controls that only an `outbreak` scenario has."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from epigames.explorer.fields import HIGHEST_LIMIT, Field, Texts, slider
from epigames.explorer.stops import around, by_ratio, evenly, from_zero
from epigames.schema.distributions import parse_distribution
from epigames.wording import capitalised

PREVIEW_WORLDS = 64
MOST_GROUPS = 20  # that get sliders of their own
LOSS_SCALE = 1_000  # times the dearest strategy's daily cost: where the slider of the loss ends
_LABELS = {"uniform": ("from", "to"), "loguniform": ("from", "to"), "normal": ("mean", "deviation")}


def policy(keys: Mapping[str, Any]) -> Iterator[Field]:
    if not (table := keys.get("policy")):
        return
    if beds := table.get("bed_limit"):
        yield slider(
            "policy.bed_limit", "Beds", beds, around(beds, factor=5), hint="The most that may be in hospital at once"
        )
    elif limit := table.get("peak_limit"):
        stops = by_ratio(limit / 5, min(limit * 5, HIGHEST_LIMIT))
        yield slider("policy.peak_limit", "Peak limit", limit, stops, unit="%")
    elif (budget := table.get("budget")) is not None:
        yield slider("policy.budget", "Budget", budget, evenly(4 * budget or 1), hint="Per person per day, on average")
    for name, limit in table.get("limits", {}).items():
        yield slider(f"policy.limits.{name}", f"Limit: {name}", limit, around(limit, factor=5), unit="people")
    hint = "The chance of ever exceeding the limit"
    yield slider("policy.risk", "Accepted risk", table["risk"], by_ratio(low=0.01, high=0.5), unit="%", hint=hint)
    delay = keys.get("operation", {}).get("data_delay", 0)
    yield slider("operation.data_delay", "Counts come late by", delay, range(22), unit="days")


def region(keys: Mapping[str, Any]) -> Iterator[Field]:
    if people := keys.get("population"):
        stops = sorted({round(stop) for stop in by_ratio(low=1e4, high=3e8)})
        yield slider("population", "Population", people, stops, hint="Of the area that the counts come from")


def disease(keys: Mapping[str, Any]) -> Iterator[Field]:
    if rate := keys["disease"].get("latent_rate"):
        yield slider("disease.latent_days", "Latency", 1 / rate, around(1 / rate, factor=4), unit="days")
    if hospital := keys.get("hospital"):
        stay = hospital["stay_days"]
        fraction = hospital["admitted_fraction"]
        yield slider("hospital.stay_days", "A stay in hospital", stay, around(stay, factor=4), unit="days")
        if not isinstance(fraction, list):
            stops = by_ratio((fraction or 0.01) / 10, min(10 * fraction or 1, 1))
            yield slider("hospital.admitted_fraction", "Admitted, of the infected", fraction, stops, unit="%")


def _by_group(key: str, label: str, value: Any, stops: Callable[[float], list[float]], **more: Any) -> Iterator[Field]:
    """One slider, or for a list one for each of the first groups, all on one scale."""
    if not isinstance(value, list):
        yield slider(key, label, value, stops(value), **more)
        return
    for group, entry in enumerate(value[:MOST_GROUPS]):
        yield slider(f"{key}.{group}", f"{label}, group {group + 1}", entry, stops(max(value, key=abs)), **more)


def _parameter_stops(value: float) -> list[float]:
    """The stops of a parameter. One under 1 is most often a share, and one over it a duration, which cannot be 0."""
    if value <= 0:
        return from_zero(value)
    return evenly(min(3 * value, 1))[1:] if value < 1 else around(value, factor=4)


def parameters(keys: Mapping[str, Any]) -> Iterator[Field]:
    for name, value in keys.get("parameters", {}).items():
        yield from _by_group(f"parameters.{name}", name, value, _parameter_stops)


def _action(action: Mapping[str, Any]) -> Iterator[Field]:
    name = action["name"]
    table = f"actions.{name}"
    half_reward = action.get("half_reward")
    reward_stops = partial(_reward_stops, half_reward or 1)
    yield from _by_group(f"{table}.reward", f"{name}: reward", action["reward"], reward_stops, hint="Paid once")
    yield from _by_group(f"{table}.rate", f"{name}: unpaid", action["rate"], from_zero, unit="per day")
    yield slider(f"{table}.unit_cost", f"{name}: unit cost", action["unit_cost"], from_zero(action["unit_cost"]))
    if half_reward:
        hint = "How many times as fast any reward can make it"
        stops = evenly(low=1, high=3 * action["most"])
        yield slider(f"{table}.most", f"{name}: at most", action["most"], stops, hint=hint)
        hint = "The reward that brings half of that rise"
        stops = around(half_reward, factor=5)
        yield slider(f"{table}.half_reward", f"{name}: half reward", half_reward, stops, hint=hint)


def actions(keys: Mapping[str, Any]) -> Iterator[Field]:
    for action in keys.get("actions", ()):
        yield from _action(action)


def _reward_stops(half_reward: float, highest: float) -> list[float]:
    return evenly(max(5 * half_reward, 2 * highest))


def settings(keys: Mapping[str, Any]) -> Iterator[Field]:
    for name, setting in keys.get("settings", {}).items():
        yield slider(f"settings.{name}.open", f"{name}: open", setting["open"], evenly(max(setting["open"], 1)))


def self_protection(keys: Mapping[str, Any]) -> Iterator[Field]:
    loss = keys["behaviour"].get("loss", 0)
    late = keys["behaviour"].get("news_days", 0)
    dearest = max(strategy["cost"] for strategy in keys["strategies"]) or 1
    hint = "What an infection costs a person, as they see it. At 0 they ignore their own risk"
    yield slider("behaviour.loss", "Loss from infection", loss, evenly(max(2 * loss, LOSS_SCALE * dearest)), hint=hint)
    yield slider("behaviour.news_days", "News comes late by", late, range(int(max(2 * late, 28)) + 1), unit="days")


def starts(keys: Mapping[str, Any]) -> Iterator[Field]:
    """Sliders for each compartment's share on day 0. The first has none, as it holds everyone else."""
    for name, compartment in list(keys.get("compartments", {}).items())[1:]:
        if "start" in compartment:
            yield from _by_group(
                f"compartments.{name}.start", f"{name} on day 0", compartment["start"], _start_stops, unit="%"
            )


def _start_stops(share: float) -> list[float]:
    return by_ratio(share / 30, min(30 * share, 1)) if 0 < share < 0.01 else evenly(1)


def _range_stops(kind: str, values: Sequence[float]) -> list[list[float]]:
    """The stops for each of a distribution's two numbers. Neither end of a range can slide past the other."""
    if kind == "normal":
        mean, deviation = values
        return [evenly(low=mean - 2 * deviation, high=mean + 2 * deviation), evenly(2 * deviation or 1)]
    low, high = values
    if low > 0:
        factor = max(high / low, 1.2)
        return [by_ratio(low / factor, high), by_ratio(low, high * factor)]
    reach = high - low or abs(low) or 1.0
    return [evenly(low=low, high=high), evenly(low=low, high=high + reach)]


def ranges(table: Mapping[str, Any]) -> Iterator[Field]:
    """Two sliders for each distribution in `[uncertain]`, with the keys `uncertain.KEY.0` and `uncertain.KEY.1`."""
    for key, text in table.items():
        distribution = parse_distribution(text) if isinstance(text, str) else None
        if not distribution:
            continue
        stops = _range_stops(distribution.kind, distribution.values)
        for place, name in enumerate(_LABELS[distribution.kind]):
            label = f"{_in_words(key)}: {name}"
            value = distribution.values[place]
            yield slider(f"uncertain.{key}.{place}", label, value, stops[place], kind=distribution.kind)


def _in_words(key: str) -> str:
    """A dotted key as a label, without its table."""
    table, *words = key.replace("_", " ").split(".")
    if table == "start":
        words.append("at the start")
    return capitalised(" ".join(words))


def range_setting(field: Field, texts: Texts) -> dict[str, str]:
    """The distribution to set, from this field and the other one of its pair."""
    key, _, _ = field.key.rpartition(".")
    first, second = texts[f"{key}.0"], texts[f"{key}.1"]
    return {key: f"{field.kind}({first},{second})"}
