"""Comparing the names and numbers of roads as a traveller would: by ear."""

from extmem.lang.decorators import kernel
from extmem.lang.structs import Utf8
from extmem.lang.text import SPACE, character_size, is_space, split_at, stripped

SEMICOLON = ord(";")
# The plain letter for each character from U+00C0 up to U+0180.
FIRST_ACCENTED = 0xC0
PLAIN_LETTERS = (
    b"aaaaaaaceeeeiiiidnoooooxouuuuytsaaaaaaaceeeeiiiidnooooo ouuuuyty"
    b"aaaaaaccccccccddddeeeeeeeeeegggggggghhhhiiiiiiiiiiiijjkkklllllll"
    b"lllnnnnnnnnnoooooooorrrrrrssssssssttttttuuuuuuuuuuuuwwyyyzzzzzzs"
)
GREEK_CAPITALS, CYRILLIC_CAPITALS, TO_SMALL = 0x391, 0x410, 0x20
GENERAL_PUNCTUATION = 0x40  # the code points that give this when shifted by 7
END = 0  # in place of a letter
LONG_ENOUGH = 5  # letters that two names begin with, before one that may be misspelt
SHORTEST_STEM = 6  # bytes of a name that another extends
COMPASS_WORDS = b"north south east west n s e w ne nw se sw northeast northwest southeast southwest"


@kernel
def folded(code: int) -> int:
    """Return a letter without its case and accent, a digit as it is, and SPACE for punctuation."""
    if code < 0x80:
        is_kept = ord("a") <= code | TO_SMALL <= ord("z") or ord("0") <= code <= ord("9")
        return code | TO_SMALL if is_kept else SPACE
    if code < FIRST_ACCENTED + len(PLAIN_LETTERS):
        return PLAIN_LETTERS[code - FIRST_ACCENTED] if code >= FIRST_ACCENTED else SPACE
    if 0 <= code - GREEK_CAPITALS < TO_SMALL or 0 <= code - CYRILLIC_CAPITALS < TO_SMALL:
        return code + TO_SMALL
    return SPACE if code >> 7 == GENERAL_PUNCTUATION else code


@kernel
def next_letter(text: Utf8) -> tuple[int, Utf8]:
    """Return the first letter or digit of some text, folded, and what follows it; or END."""
    while len(text):
        size = max(character_size(text, 0), 1)
        code = text[0] & 0xFF >> size + (size > 1)
        for i in range(1, size):
            code = code << 6 | text[i] & 0x3F
        text = text[size:]
        if folded(code) != SPACE:
            return folded(code), text
    return END, text


@kernel
def without_common_start(one: Utf8, other: Utf8) -> tuple[Utf8, Utf8, int]:
    """Return what is left of two texts after the letters that both begin with, and their number."""
    count = 0
    while True:
        letter, rest = next_letter(one)
        other_letter, other_rest = next_letter(other)
        if letter != other_letter or letter == END:
            return one, other, count
        one, other, count = rest, other_rest, count + 1


@kernel
def has_letters(text: Utf8) -> bool:
    letter, _ = next_letter(text)
    return letter != END


@kernel
def has_same_letters(one: Utf8, other: Utf8) -> bool:
    one, other, _ = without_common_start(one, other)
    return not (has_letters(one) or has_letters(other))


@kernel
def is_inside_word(text: Utf8) -> bool:
    """Tell whether text goes on with a Latin letter, as the middle of a word does."""
    letter, _ = next_letter(text)
    return ord("a") <= letter <= ord("z") and not is_space(text[0])


@kernel
def is_same_name(one: Utf8, other: Utf8) -> bool:
    """Tell whether two names differ at most in case, accents, punctuation, and one letter that is
    added or changed inside a word. Empty names are not the same."""
    if one == other or not (len(one) and len(other)):
        return len(one) > 0 and len(other) > 0
    one, other, count = without_common_start(one, other)
    if not (has_letters(one) or has_letters(other)):
        return True
    if count < LONG_ENOUGH or not (is_inside_word(one) and is_inside_word(other)):
        return False
    _, one_later = next_letter(one)
    _, other_later = next_letter(other)
    if has_same_letters(one_later, other) or has_same_letters(one, other_later):
        return True
    return has_same_letters(one_later, other_later)


@kernel
def is_compass_word(word: Utf8) -> bool:
    known, later = split_at(COMPASS_WORDS, SPACE)
    while len(known) and not has_same_letters(known, word):
        known, later = split_at(later, SPACE)
    return len(known) > 0


@kernel
def without_compass_word(name: Utf8) -> Utf8:
    """Return a name without a first or last word such as `North`, if more than one is left."""
    first, rest = split_at(name, SPACE)
    last = len(name)
    while last > 0 and name[last - 1] != SPACE:
        last -= 1
    if last <= len(first) + 1:
        return name
    if is_compass_word(first):
        return rest
    return name[: last - 1] if is_compass_word(name[last:]) else name


@kernel
def extends(name: Utf8, stem: Utf8) -> bool:
    """Tell whether a name is another with more words."""
    if not SHORTEST_STEM <= len(stem) < len(name):
        return False
    while len(name) and len(stem):
        word, name = split_at(name, SPACE)
        wanted, later = split_at(stem, SPACE)
        stem = later if is_same_name(word, wanted) else stem
    return len(stem) == 0


@kernel
def is_similar_name(one: Utf8, other: Utf8) -> bool:
    """Tell whether two names are the same but for a word such as a suffix."""
    if is_same_name(without_compass_word(one), without_compass_word(other)):
        return True
    return extends(one, other) or extends(other, one)


@kernel
def share_a_ref(refs: Utf8, others: Utf8) -> bool:
    """Tell whether two lists of road numbers have one in common."""
    if refs == others:
        return len(refs) > 0
    while len(refs):
        ref, refs = split_at(refs, SEMICOLON)
        rest = others
        while len(rest):
            other, rest = split_at(rest, SEMICOLON)
            if len(stripped(ref)) and has_same_letters(ref, other):
                return True
    return False
