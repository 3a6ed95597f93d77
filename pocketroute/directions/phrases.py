"""The wording of steps: the shipped languages, and the phrases of one of them or of a file."""

import functools
import re
from pathlib import Path
from typing import NamedTuple, TypeAlias

from overlay.directions.phrasebook import Phrasebook, Sentence, phrasebook_of
from pocketroute.base.options import unknown

Tables: TypeAlias = dict[str, dict[str, str]]

LANGUAGES = ("en", "de", "fr", "es", "it", "pt")
ENGLISH = LANGUAGES[0]
OPTIONAL_PART = re.compile(r"\[([^][]*\{(?:road|destination)\}[^][]*)\]")
UNKNOWN_BY_FORM = (("{road}", "{destination}"), ("{destination}",), ("{road}",), ())


class Phrases(NamedTuple):
    """All the words of one language."""

    sentences: dict[str, Sentence]
    tables: Tables  # the others

    def compiled(self) -> Phrasebook:
        return phrasebook_of(self.sentences, self.tables)

    def language(self) -> str:
        return language_of(self.tables["distances"]["locale"])


def language_of(tag: str) -> str:
    """Return the language of a tag such as `pt-BR`."""
    return tag.strip().lower().replace("_", "-").partition("-")[0]


def shipped_language(tag: str) -> str:
    """Return the language of a tag, which must be one of those shipped."""
    if language_of(tag) not in LANGUAGES:
        raise unknown("language", tag, LANGUAGES)
    return language_of(tag)


def sentence_of(text: str) -> Sentence:
    """Return a sentence's forms, each without the parts in brackets that it cannot fill."""
    parts = OPTIONAL_PART.split(text)
    forms = (
        "".join(
            part for i, part in enumerate(parts) if not (i % 2 and any(x in part for x in lacks))
        )
        for lacks in UNKNOWN_BY_FORM
    )
    return Sentence(tuple(forms), is_clause=True)


def read_shipped(name: str) -> Tables:
    import tomllib

    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text("utf-8"))


@functools.cache
def shipped(language: str) -> Phrases:
    """Return the phrases of one of `LANGUAGES`."""
    tables = read_shipped(f"languages/{language}")
    return Phrases({key: sentence_of(x) for key, x in tables.pop("sentences").items()}, tables)


@functools.cache
def shipped_phrasebook(language: str) -> Phrasebook:
    return shipped(language).compiled()
