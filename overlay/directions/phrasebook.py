"""A phrase file as kernels see it, and filling its placeholders.

Placeholders and the forms of a sentence are marked by bytes that UTF-8 never has, so no road's name
is taken for one.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from extmem.lang.arena import Arena, rest_of
from extmem.lang.decorators import kernel
from extmem.lang.structs import Int32s, Struct, Utf8
from extmem.lang.text import Text, add, character_size, split_at, taken

PLACEHOLDER = re.compile(r"\{(\w+)\}")
OPENS, CLOSES, NEXT_FORM, CLAUSE = 0xFE, 0xFD, 0xFC, 0xFB


class PhraseTable(Struct):
    """One table of a phrase file."""

    texts: Utf8  # each key, followed by its phrase
    bounds: Int32s  # [2 * phrase] -> where its key starts, and then itself; and the last end


class Phrasebook(Struct):
    """A phrase file's tables, under their names."""

    sentences: PhraseTable  # each with all its forms
    names: PhraseTable
    announcements: PhraseTable
    distances: PhraseTable
    directions: PhraseTable  # by OSRM's words, which have spaces
    compass: PhraseTable
    ordinals: PhraseTable
    capitals: PhraseTable  # by the small letters that a sentence may begin with


class Sentence(NamedTuple):
    """The words for one kind of manoeuvre."""

    forms: tuple[str, ...]  # by itself, with a road, with a destination, and with both
    is_clause: bool  # whether it is written as it stands after other words, without a capital


class Wording(Struct):
    """A phrasebook, and the arena for the texts that are made from it."""

    book: Phrasebook
    arena: Arena


def marked(phrase: str) -> bytes:
    """Encode a phrase with its placeholders marked."""
    parts = [part.encode(errors="replace") for part in PLACEHOLDER.split(phrase)]
    parts[1::2] = [b"%c%b%c" % (OPENS, name, CLOSES) for name in parts[1::2]]
    return b"".join(parts)


def encoded(phrase: str | Sentence) -> bytes:
    if isinstance(phrase, str):
        return marked(phrase)
    start = bytes([CLAUSE] * phrase.is_clause)
    return bytes([NEXT_FORM]).join(start + marked(form) for form in phrase.forms)


def phrase_table(phrases: Mapping[str, str | Sentence]) -> PhraseTable:
    texts = [encoded(text) for pair in phrases.items() for text in pair]
    return PhraseTable(b"".join(texts), np.cumsum([0, *map(len, texts)], dtype=np.int32))


def phrasebook_of(
    sentences: Mapping[str, Sentence], tables: Mapping[str, Mapping[str, str]]
) -> Phrasebook:
    """Compile a phrase file that has all its phrases, given its sentences and its other tables."""
    words = [word for table in tables.values() for word in table.values()]
    words += [form for sentence in sentences.values() for form in sentence.forms]
    others = {
        "directions": {key.replace("_", " "): text for key, text in tables["directions"].items()},
        "capitals": {one: one.title() for one in sorted({x[:1] for x in words}) if one.islower()},
    }
    compiled = {name: phrase_table(one) for name, one in {**tables, **others}.items()}
    return Phrasebook(sentences=phrase_table(sentences), **compiled)


@kernel
def look_up(table: PhraseTable, key: Utf8) -> Utf8:
    """Return the phrase under a key; empty text if there is none."""
    texts, bounds = table.texts, table.bounds
    for at in range(0, len(bounds) - 1, 2):
        if texts[bounds[at] : bounds[at + 1]] == key:
            return texts[bounds[at + 1] : bounds[at + 2]]
    return b""


@kernel
def replaced(wording: Wording, phrase: Utf8, name: Utf8, value: Utf8, keeps_others: bool) -> Utf8:
    """Return a phrase with a value for one placeholder, and with or without the others."""
    plain, rest = split_at(phrase, OPENS)
    if not len(rest):
        return plain
    text = Text(rest_of(wording.arena))
    while len(rest):
        found, later = split_at(rest, CLOSES)
        add(text, phrase[: len(plain) + (len(found) + 2) * (keeps_others and found != name)])
        add(text, value if found == name else b"")
        phrase = later
        plain, rest = split_at(phrase, OPENS)
    add(text, plain)
    return taken(wording.arena, text)


@kernel
def put(wording: Wording, phrase: Utf8, name: Utf8, value: Utf8) -> Utf8:
    """Return a phrase with a value for one placeholder, and the others still to be filled."""
    return replaced(wording, phrase, name, value, True)


@kernel
def fill(wording: Wording, phrase: Utf8, name: Utf8, value: Utf8) -> Utf8:
    """Return a phrase with a value for one placeholder, and nothing for any other."""
    return replaced(wording, phrase, name, value, False)


@kernel
def form_of(forms: Utf8, has_road: bool, has_destination: bool) -> Utf8:
    """Return the form of a sentence that mentions all that is known."""
    form, later = split_at(forms, NEXT_FORM)
    for _ in range(has_road + 2 * has_destination):
        form, later = split_at(later, NEXT_FORM)
    return form


@kernel
def as_clause(words: Utf8) -> Utf8:
    """Return a filled sentence as it stands after other words."""
    return words[1:] if len(words) and words[0] == CLAUSE else words


@kernel
def as_sentence(wording: Wording, words: Utf8) -> Utf8:
    """Return a filled sentence as it stands by itself."""
    clause = as_clause(words)
    if len(clause) == len(words) or not len(clause):
        return clause
    size = character_size(clause, 0)
    capital, text = look_up(wording.book.capitals, clause[:size]), Text(rest_of(wording.arena))
    add(text, capital if len(capital) else clause[:size])
    add(text, clause[size:])
    return taken(wording.arena, text)
