"""Names as they are compared: in words, without case, accents or punctuation.

A word is a run of letters or of digits. In a script without spaces each letter is a word, and a
compound such as `Schillerstraße` is two.
"""

import functools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from pocketroute.gazetteer.vocabulary import vocabulary

APOSTROPHES = "'\N{RIGHT SINGLE QUOTATION MARK}\N{MODIFIER LETTER APOSTROPHE}`\N{ACUTE ACCENT}"
# What Unicode does not take apart, or not as it is typed.
SPECIAL = (
    dict(zip("ħłøđðıŧə", "hloddite", strict=True))
    | {"æ": "ae", "œ": "oe", "þ": "th"}
    | dict.fromkeys(APOSTROPHES, "'")
    | dict.fromkeys(",;\n\N{IDEOGRAPHIC COMMA}\N{ARABIC COMMA}", ",")
    | dict.fromkeys("-/\N{HYPHEN}\N{EN DASH}\N{MINUS SIGN}", "-")
    | dict.fromkeys("ºª", " ")
)
UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "ae", "Ö": "oe", "Ü": "ue"})
# Thai, Lao, Burmese, Khmer, kana and Chinese characters
UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3040-\u9fff\U00020000-\U0003ffff"
IS_UNSPACED = re.compile(f"[{UNSPACED}]").fullmatch
WORD = re.compile(
    rf"([ ,'-]*)(?:([0-9]+)((?:st|nd|rd|th|ere?|eme)\b)?|([{UNSPACED}]|[^ ,0-9{UNSPACED}-]+))"
)
KATAKANA, FIRST_HIRAGANA = range(0x30A1, 0x30F7), 0x3041  # the same syllables
LONGEST_WORD, MOST_WORDS = 32, 24  # the rest is ignored
SHORTEST_STEM = 3  # letters of a compound before its ending
LETTERS_KEPT = 1 << 14


class PlainLetters(dict[int, str]):
    """A table for `str.translate` that gives each letter its plain form, and learns as it goes."""

    def __missing__(self, code: int) -> str:
        letter = chr(code)
        parts = letter if letter in SPECIAL else unicodedata.normalize("NFKD", letter).casefold()
        if len(self) > LETTERS_KEPT:
            self.clear()
        self[code] = found = "".join(map(plain_part, parts))
        return found


def plain_part(part: str) -> str:
    if part in SPECIAL:
        return SPECIAL[part]
    if ord(part) in KATAKANA:
        return chr(ord(part) - KATAKANA.start + FIRST_HIRAGANA)
    if part.isdecimal():
        return str(int(part))
    if unicodedata.combining(part) or unicodedata.category(part) == "Cf":
        return ""
    return part if unicodedata.category(part)[0] in "LM" else " "


PLAIN = PlainLetters()


def plain(text: str) -> str:
    """Return a text in lower case and without accents. Of its punctuation only apostrophes, commas
    and hyphens are left."""
    return text.translate(PLAIN)


class Word(NamedTuple):
    """A word of a name or a query."""

    text: str
    gap: str  # the spaces and punctuation before it; empty within a compound, or in `12a`
    is_ordinal: bool = False  # as `5th`, whose text is `5`
    elided: str = ""  # what follows an apostrophe in it, as in `d'Italie`


def stem_and_ending(word: str) -> tuple[str, ...]:
    """Return a compound's two words, or else the word alone."""
    endings = vocabulary().endings
    if word.endswith(endings) and word not in vocabulary().synonyms:
        ending = next(filter(word.endswith, endings))
        if len(word) - len(ending) >= SHORTEST_STEM:
            return word[: -len(ending)], ending
    return (word,)


def words_in(text: str) -> list[Word]:
    """Divide a text into words. An apostrophe joins: `John's` is `johns`."""
    words = []
    for gap, number, ordinal, letters in WORD.findall(plain(text))[:MOST_WORDS]:
        if number:
            words.append(Word(number[:LONGEST_WORD], gap, bool(ordinal)))
        elif joined := letters.replace("'", "")[:LONGEST_WORD]:
            first, *ending = stem_and_ending(joined)
            after = letters.rpartition("'")[2][:LONGEST_WORD] if "'" in letters else ""
            words.append(Word(first, gap, False, after if len(after) > 1 else ""))
            words += [Word(one, "") for one in ending]
    return words[:MOST_WORDS]


def key_of(text: str) -> str:
    """Return what is left of a name when its spelling does not matter: its words, joined."""
    return "".join([word.text for word in words_in(text)])


class Terms(NamedTuple):
    """The terms by which a name is found."""

    covers: dict[str, int]  # [term] -> a bit for each of the name's words that it stands for
    word_count: int


def terms_among(words: list[Word]) -> Iterator[tuple[str, int]]:
    """Yield each term of some words, with a bit for each word that it stands for.

    A script without spaces has a term for each pair of letters, so that any part of a name finds
    it. Two words are also one term if that is how they are written, or known to be.
    """
    for at, (word, after) in enumerate(zip(words, [*words[1:], Word("", " ")], strict=False)):
        both, is_joined = word.text + after.text, not after.gap and after.text.isalpha()
        if not (is_joined and IS_UNSPACED(word.text) and IS_UNSPACED(after.text)):
            yield word.text, 1 << at
        if after.text and ((is_joined and word.text.isalpha()) or both in vocabulary().synonyms):
            yield both, 3 << at
        if word.elided:
            yield word.elided, 1 << at


@functools.lru_cache(512)
def terms_of(name: str) -> Terms:
    """Return the terms of a name. One with umlauts also has those with `ae`, `oe` and `ue`."""
    words = words_in(name)
    covers: dict[str, int] = {}
    spelt_out = name if name.isascii() else name.translate(UMLAUTS)
    for spelling in (words,) if spelt_out == name else (words, words_in(spelt_out)):
        for term, bits in terms_among(spelling) if len(spelling) == len(words) else ():
            covers[term] = covers.get(term, 0) | bits
    return Terms(covers, len(words))


@functools.lru_cache(128)
def terms_of_all(names: tuple[str, ...]) -> frozenset[str]:
    """Return the terms of several names together."""
    return frozenset().union(*(terms_of(name).covers for name in names))
