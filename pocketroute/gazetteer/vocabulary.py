"""What the languages abbreviate, join and leave out, as `vocabulary.toml` lists it."""

import functools
import tomllib
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple


class Vocabulary(NamedTuple):
    """The words of all languages together, since a map does not say which its names are in."""

    synonyms: dict[str, tuple[str, ...]]  # [word] -> its abbreviations, or what it abbreviates
    endings: tuple[str, ...]  # of compounds; the longest first
    fillers: frozenset[str]
    number_words: frozenset[str]
    number_suffixes: frozenset[str]
    number_first: frozenset[str]


@functools.cache
def vocabulary() -> Vocabulary:
    """Read the vocabulary."""
    languages = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")).values()
    synonyms = defaultdict[str, set[str]](set)
    for language in languages:
        for word, listed in language.get("abbreviations", {}).items():
            for short in listed.split():
                synonyms[word].add(short)
                synonyms[short] |= {word, *listed.split()} - {short}

    def words(key: str) -> frozenset[str]:
        return frozenset(word for language in languages for word in language.get(key, "").split())

    return Vocabulary(
        synonyms={word: tuple(sorted(others)) for word, others in synonyms.items()},
        endings=tuple(sorted(words("endings"), key=lambda ending: (-len(ending), ending))),
        fillers=words("fillers"),
        number_words=words("number_words"),
        number_suffixes=words("number_suffixes"),
        number_first=words("number_first"),
    )
