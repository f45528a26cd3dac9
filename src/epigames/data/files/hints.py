"""The readers' messages name the options of `epigames read`. Other commands reach the same options through --set."""

import re

_SWITCHES = ("cumulative", "week-starts", "week-ends", "percent", "add-up", "line-list")
_PLACEHOLDERS = {"value": "COLUMN", "date": "COLUMN", "missing-rows": "MEANING", "date-order": "ORDER"}
_OPTION = re.compile(r"""(?<![\w-])--(?P<name>[a-z][a-z-]+)(?:[ =](?P<argument>"[^"]*"|[^\s)"]*[^\s)".,]))?""")


def without_options(text: str) -> str:
    """The text without its options in brackets, for a message that names the scenario's key beside each."""
    return re.sub(r" \(--(?!set )[a-z][^)]*\)", "", text)


def with_settings(text: str, key: str) -> str:
    """The text, with each option as the --set that gives it to the series under `key`."""

    def setting(option: re.Match[str]) -> str:
        name = option["name"]
        argument = option["argument"]
        next_word = f" {argument}" if argument else ""  # after a switch, it belongs to the sentence
        if name == "no-counts":
            return f"data.behaviour{next_word}"
        if name == "set":
            return option[0]
        own = f"{key}.{name.replace('-', '_')}"
        if name in _SWITCHES:
            return f"--set {own}=true{next_word}"
        value = (argument or _PLACEHOLDERS.get(name, "…")).strip('"')
        pair = f"{own}.{value}" if name == "where" else f"{own}={value}"
        return f"--set {pair}" if re.fullmatch(r"[\w.,=+…-]+", pair) else f'--set "{pair}"'

    return _OPTION.sub(setting, text)
