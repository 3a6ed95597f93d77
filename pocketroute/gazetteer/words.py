"""Names as they are compared: in words, without case, accents or punctuation."""

import unicodedata

# Letters that Unicode does not take apart.
PLAIN = str.maketrans(
    dict(zip("ħłøđðıŧə", "hloddite", strict=True))
    | {"æ": "ae", "œ": "oe", "þ": "th"}
    | dict.fromkeys("'\N{RIGHT SINGLE QUOTATION MARK}\N{MODIFIER LETTER APOSTROPHE}`", "'")
)
LONGEST_WORD = 24  # letters; the rest of a word is ignored
MOST_WORDS = 16


def plain(text: str) -> str:
    if text.isascii():
        return text.lower().replace("`", "'")
    parts = unicodedata.normalize("NFKD", text).casefold()
    return "".join(part for part in parts if not unicodedata.combining(part)).translate(PLAIN)


def is_letter(letter: str) -> bool:
    return letter.isalnum() or letter == "'" or unicodedata.category(letter)[0] == "M"


def spaced(text: str) -> list[str]:
    return "".join(letter if is_letter(letter) else " " for letter in plain(text)).split()


def words_of(text: str) -> list[str]:
    """An apostrophe joins: `John's` is `johns`."""
    joined = (word.replace("'", "")[:LONGEST_WORD] for word in spaced(text))
    return list(filter(None, joined))[:MOST_WORDS]


def findable_words(text: str) -> set[str]:
    """Also what follows an apostrophe, as in `d'Italie`."""
    after = (word.rpartition("'")[2][:LONGEST_WORD] for word in spaced(text)[:MOST_WORDS])
    return {*words_of(text), *(word for word in after if len(word) > 1)}
