"""An opened scenario with its controls: what their texts ask for, and what to say when that is refused."""

import re
from typing import Any, NamedTuple

import numpy as np

import epigames as eg
from epigames.explorer.fields import HIGHEST_LIMIT, LIMIT, SHOWN_DIGITS, STEER, WEIGHT, Texts
from epigames.explorer.outbreak import range_setting
from epigames.explorer.sections import BY_LIMIT, BY_WEIGHT, MODELS, gain_and_damping, sections
from epigames.wording import typed


class Fault(NamedTuple):
    """A refusal as the page shows it."""

    key: str  # the field beside which it is shown; empty for none
    message: str
    remedies: dict[str, Texts]  # a button's label, and what it puts in the fields


class Form:
    """A scenario as it was opened, and its fields."""

    def __init__(self, scenario: eg.Scenario) -> None:
        if scenario.model not in MODELS:
            raise eg.InputError(f'model = "{scenario.model}": the explorer has no controls for it. Use run instead.')
        self.scenario = scenario
        self.keys = scenario.to_dict()
        self.sections = sections(self.keys)
        self.fields = {field.key: field for section in self.sections for field in section.fields}
        self.opening: Texts = {key: field.text for key, field in self.fields.items()}

    def texts(self, edits: Texts) -> Texts:
        """Every field's text. Keys that have no field are dropped, so the page can set nothing else."""
        return {key: str(edits.get(key, text)).strip() for key, text in self.opening.items()}

    def scenario_for(self, texts: Texts) -> eg.Scenario:
        """The scenario that the texts ask for.

        An untouched field sets nothing, so its value keeps the digits that the page does not show.
        """
        values: dict[str, Any] = {}
        if texts.get(STEER) != self.opening.get(STEER):
            values |= gain_and_damping(self.keys["policy"])
        for key, field in self.fields.items():
            if key != STEER and field.applies(texts) and (field.implied or texts[key] != field.text):
                values |= range_setting(field, texts) if field.kind else field.setting(texts[key])
            elif field.blank and field.text and field.applies(self.opening) and not field.applies(texts):
                values |= field.setting("")  # such as a cap that the new protocol has no use for
        return self.scenario.set(values) if values else self.scenario

    def differences(self, before: Texts, after: Texts) -> list[str]:
        """The keys of the fields that apply and have changed."""
        return [key for key, field in self.fields.items() if field.applies(after) and before[key] != after[key]]

    def followers(self, texts: Texts, result: eg.Result) -> Texts:
        """A new text for whichever of the limit and the weight is not in use.

        That field follows the run, so that switching to it starts from the same policy.
        """
        if STEER not in texts or not result.stages:
            return {}
        if texts[STEER] == BY_LIMIT:
            return {WEIGHT: typed(result.stages[0].policy.weight, SHOWN_DIGITS)}
        bound = result.guarantee.peak_infected
        if LIMIT in texts and bound is not None and np.max(bound) < HIGHEST_LIMIT:
            return {LIMIT: typed(float(np.max(bound)), digits=4, up=True, shift=2)}
        return {}

    def faults(self, error: Exception, texts: Texts, good: Texts | None, latest: list[str]) -> list[Fault]:
        """The lines of an error, each placed beside the field that is most likely its cause.

        `good` is what last ran, and `latest` the keys in the order of their last edit. A line goes to the field that it
        names if that has been edited since, and else to the last field that has.
        """
        edited = self.differences(good or self.opening, texts)
        last_edited = next((key for key in reversed(latest) if key in edited), "")
        messages: dict[str, list[str]] = {}
        for line in str(error).splitlines():
            message = re.sub(r"^.*? \(with values set\): ", "", line)
            key = self._key_named_in(message)
            if last_edited and key not in edited:
                key = last_edited
            messages.setdefault(key, []).append(message)
        undone = {key: good[key] for key in edited} if good else {}
        return [self._fault(key, " ".join(lines), undone) for key, lines in messages.items()]

    def _fault(self, key: str, message: str, undone: Texts) -> Fault:
        """The fault with its buttons. `undone` has the texts that would undo the edits since the last good run."""
        remedies: dict[str, Texts] = {}
        if LIMIT in message and "certified" in message and STEER in self.fields:
            lowest = lowest_limit(message)
            if lowest and LIMIT in self.fields:
                text = typed(lowest, digits=5, up=True, shift=2)
                remedies[f"Set the limit to {text}%"] = {LIMIT: text}
            remedies["Steer by weight"] = {STEER: BY_WEIGHT}
        if "start.infected is missing" in message and "start.infected" in self.fields:
            fresh = {"start.infected": "0.1", "start.recovered": "0"}
            remedies["Start with 0.1% infected"] = {key: text for key, text in fresh.items() if key in self.fields}
        if undone:
            remedies["Undo"] = undone
        return Fault(key, re.sub(r" \(for example --set [^)]*\)", "", message), remedies)

    def _key_named_in(self, message: str) -> str:
        """The key of the first field that the message is about, or "" for none."""
        return next((key for key in self.fields if re.search(rf"(^|: ){re.escape(key)}( =|:)", message)), "")


def lowest_limit(refusal: str) -> float | None:
    """The lowest limit that can be certified, where a refusal names one. With groups, the highest comes first."""
    found = re.search(r"The lowest that can is (\d[\d.e-]*\d)", refusal)
    return float(found[1]) if found and float(found[1]) < 1 else None
