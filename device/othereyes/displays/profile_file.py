"""The display profile as a TOML file, and what `--display` means."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from othereyes.atomic import replacing
from othereyes.displays.profile import BUILT_IN, MOST_NAME_LETTERS, NOT_IN_NAMES, DisplayProfile
from othereyes.errors import InputError
from othereyes.text import parse_toml, read_bytes, toml_key, toml_value, typed_text

VERSION = 1
MOST_BYTES = 1 << 20


def choose_display(name_or_file: str | os.PathLike[str] | None) -> DisplayProfile:
    """A built-in profile or a file, or with None a plain screen. Never for a name that came over the wire."""
    given = "screen" if name_or_file is None else os.fspath(name_or_file)
    if profile := BUILT_IN.get(given.strip().lower()):
        return profile
    if re.fullmatch(r"[\w -]*", given) and not os.path.isfile(given):  # noqa: PTH113 - Path's can raise
        raise InputError(
            f"There is no display called {given!r:.60}. Choose from {', '.join(BUILT_IN)}, or name a "
            "profile's file, such as display.toml."
        )
    return read_profile(given)


def name_after(path: str | os.PathLike[str]) -> str:
    """What a profile is called that has no name but its file's."""
    return NOT_IN_NAMES.sub("", Path(path).stem)[:MOST_NAME_LETTERS].strip() or "display"


def read_profile(path: str | os.PathLike[str]) -> DisplayProfile:
    text = typed_text(read_bytes(path, MOST_BYTES), str(path), MOST_BYTES)
    table = parse_toml(text, str(path))
    try:
        values = _tidied(table)
        if (version := values.pop("version", VERSION)) != VERSION:
            raise InputError(f"version is {version!r:.20}, but othereyes reads {VERSION}. Update othereyes.")
        if not values:
            raise InputError("it describes no display. Give at least its white, as in peak_cd_m2 = 200.")
        if isinstance(values.get("lenses"), dict):
            values["lenses"] = _tidied(values["lenses"])
        if values.get("name", "") == "":
            values["name"] = name_after(path)
        return DisplayProfile.from_map(values)
    except InputError as error:
        raise InputError(f"{path}{_place_of(str(error), text)}: {error}") from None


def _tidied(table: dict[str, Any]) -> dict[str, Any]:
    """Forgive capitals, hyphens and spaces in names, and quotes round numbers."""
    values: dict[str, Any] = {}
    for written, value in table.items():
        if (key := toml_key(written)) in values:
            raise InputError(f"{key:.60} is given twice. Keep one.")
        if isinstance(value, str) and key == "name":
            value = value.strip()
        elif isinstance(value, str):
            word = toml_key(value).replace("_", "-")
            value = {"true": True, "false": False}.get(word, word if key == "layout" else _number(value))
        values[key] = value
    return values


def _number(text: str) -> float | str:
    """A comma is a decimal mark, unless it could be marking thousands."""
    if not re.fullmatch(r"\s*[1-9]\d*,\d{3}\s*", text):
        with suppress(ValueError):
            return float(text.replace(",", "."))
    return text


def _place_of(message: str, text: str) -> str:
    """The line of the name that a message starts with. tomllib keeps no positions."""
    named = message.split()[0].strip("'")
    for number, line in enumerate(text.split("\n"), 1):
        if toml_key(line.partition("=")[0].strip("[]\"' \t")) == named:
            return f", line {number}"
    return ""


def profile_text(profile: DisplayProfile) -> str:
    """A file that reads back as the same profile."""

    def lines(values: dict[str, Any]) -> list[str]:
        return [
            f"{key} = {toml_value(value)}"
            for key, value in values.items()
            if value is not None and value is not False
        ]

    values = profile.as_map()
    lenses = values.pop("lenses")
    written = ["# A display profile for othereyes", f"version = {VERSION}", *lines(values)]
    if lenses:
        written += ["", "[lenses]", *lines(lenses)]
    return "\n".join(written) + "\n"


def write_profile(path: str | os.PathLike[str], profile: DisplayProfile) -> None:
    with replacing(path) as scratch:
        scratch.write_text(profile_text(profile), encoding="utf-8")
