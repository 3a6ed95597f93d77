"""Reading a user's phrase file. A placeholder is only ever replaced by text."""

import os

from extmem.errors import InputError
from overlay.directions.phrasebook import PLACEHOLDER
from pocketroute.base.messages import note
from pocketroute.base.text import shown_name
from pocketroute.base.tomlfile import read_toml
from pocketroute.directions import release_one
from pocketroute.directions.phrases import OPTIONAL_PART, Phrases, Tables, sentence_of, shipped
from pocketroute.profiles import schema

MAY_BE_EMPTY = "announcements.keep_going"  # it tells of no manoeuvre
OF_A_MANOEUVRE = {"direction", "side", "compass", "ordinal", "exit"}
PLACEHOLDERS = {
    "sentences": {*OF_A_MANOEUVRE, "number", "road", "destination"},
    "names": {"name", "ref"},
    "ordinals": {"exit"},
    "announcements": {"distance", "instruction", "next"},
    "distances": {"number"},
    "phrases": OF_A_MANOEUVRE,  # these two are release one's
    "roads": {"phrase", "road", "destination", "name", "ref"},
}


def checked_phrase(value: object, key: str) -> str:
    table = key.partition(".")[0]
    allowed = PLACEHOLDERS.get(table, set())
    if not isinstance(value, str):
        raise schema.wrong(key, "text in quotes", value)
    for name in sorted(set(PLACEHOLDER.findall(value)) - allowed):
        raise InputError(f"{key} cannot use {{{name}}}; it may use: {', '.join(sorted(allowed))}")
    if table == "sentences" and {"[", "]"} & set(OPTIONAL_PART.sub("", value)):
        raise InputError(f"{key} has a bracket that is not around {{road}} or {{destination}}")
    return value


def read_tables(path: str | os.PathLike[str], base: Phrases) -> Tables:
    """Return the phrases of a file, checked, and without those that are empty."""
    keys = {"sentences": list(base.sentences)} | {name: list(x) for name, x in base.tables.items()}
    for name, table in release_one.english().items():
        keys[name] = [*keys.get(name, ()), *table]
    checks = {name: schema.fields(dict.fromkeys(own, checked_phrase)) for name, own in keys.items()}
    content = read_toml(path)
    try:
        tables: Tables = schema.fields(checks)(content, "")
    except InputError as error:
        raise InputError(f"{shown_name(path)}: {error}") from None
    if not any(tables.values()):
        note(f"{shown_name(path)} has no phrases")
    for name, table in tables.items():
        for key in [x for x in table if not table[x].strip() and f"{name}.{x}" != MAY_BE_EMPTY]:
            note(f"{shown_name(path)}: {name}.{key} is empty, and keeps its usual words")
            del table[key]
    return tables


def load_phrases(path: str | os.PathLike[str], language: str) -> Phrases:
    """Read a phrase file, with a shipped language's phrases for those that it leaves out."""
    base = shipped(language)
    tables = read_tables(path, base)
    converted = release_one.converted(tables)
    sentences = {key: sentence_of(text) for key, text in tables.get("sentences", {}).items()}
    others = {
        name: table
        | converted.tables.get(name, {})
        | {key: text for key, text in tables.get(name, {}).items() if key in table}
        for name, table in base.tables.items()
    }
    return Phrases(base.sentences | converted.sentences | sentences, others)
