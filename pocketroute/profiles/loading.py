"""Finding a profile by name or path, following `extends`, and applying settings."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from extmem.errors import InputError
from pocketroute.importers.text import PathLike, decode, line_chunks
from pocketroute.options import unknown
from pocketroute.profiles import SHIPPED_PROFILES
from pocketroute.profiles.schema import Profile, blank, changed

LARGEST_FILE = 1 << 20
DEEPEST = 16
# A decimal comma, and True or FALSE, where a line has one plain value.
DECIMAL_COMMA = re.compile(r"^([^=#\n]+=[ \t]*\d+),(\d\d?[ \t]*(?:#.*)?)$", re.MULTILINE)
TRUTH = re.compile(r"^([^=#\n]+=[ \t]*)(true|false)\b", re.MULTILINE | re.IGNORECASE)


def read_toml(path: PathLike) -> dict[str, Any]:
    content = b""
    for chunk in line_chunks(path):
        content += chunk
        if len(content) > LARGEST_FILE:
            raise InputError(f"{os.fspath(path)} is over 1 MB, the limit for a TOML file")
    text = decode(content).replace("\N{NO-BREAK SPACE}", " ")
    text = TRUTH.sub(lambda match: match[1] + match[2].lower(), DECIMAL_COMMA.sub(r"\1.\2", text))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{os.fspath(path)} is not valid TOML: {error}") from None


def path_of(source: PathLike, beside: Path) -> Path:
    name = os.fspath(source)
    if isinstance(source, str) and name.lower() in SHIPPED_PROFILES:
        return Path(__file__).with_name(f"{name.lower()}.toml")
    if not name.lower().endswith(".toml") and not (beside / name).is_file():
        raise unknown("profile", name, [*SHIPPED_PROFILES, "or a .toml file"])
    return beside / name


def read_profile(path: Path, depth: int = 0) -> Profile:
    if depth > DEEPEST:
        raise InputError(f"{path} extends itself, or a chain of over {DEEPEST} profiles")
    content = read_toml(path)
    parents = [content.pop(key) for key in list(content) if key.strip().lower() == "extends"]
    base = read_profile(path_of(str(parents[0]), path.parent), depth + 1) if parents else blank()
    try:
        return changed(base, content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def nested(key: str, value: Any) -> dict[str, Any]:
    first, dot, rest = key.partition(".")
    return {first: nested(rest, value) if dot else value}


def load_profile(source: PathLike, settings: Mapping[str, Any]) -> tuple[str, Profile]:
    """The profile's name, and the profile with nothing left to look up."""
    path = path_of(source, Path())
    profile = read_profile(path)
    for key, value in settings.items():
        profile = changed(profile, nested(str(key), value))
    if not any(profile["speeds"].values()):
        raise InputError(f'{path} has no [speeds]; to build on a profile, add extends = "car"')
    return path.stem, profile
