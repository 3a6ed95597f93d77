"""The phrasebooks that the C library carries, as one run of bytes."""

from collections.abc import Mapping

import numpy as np

from extmem.lang.arena import Arena, keep, room_for, take_bytes
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import copy, view_as
from extmem.lang.structs import Utf8
from extmem.lang.text import add
from layout.signs import sized, split_sized
from overlay.directions.names import folded
from overlay.directions.phrasebook import Phrasebook, PhraseTable
from overlay.embedded.call import Call, expect

TABLE_COUNT = len(Phrasebook.fields)


def packed(books: Mapping[str, Phrasebook]) -> bytes:
    """Join some phrasebooks, each after its language. The first is the default."""
    parts = []
    for language, book in books.items():
        tables = (getattr(book, name) for name in Phrasebook.fields)
        own = (sized(bytes(one.texts)) + sized(one.bounds.tobytes()) for one in tables)
        parts += [sized(language.encode()), sized(b"".join(own))]
    return b"".join(parts)


@kernel
def unpacked_book(data: Utf8, arena: Arena) -> Phrasebook:
    own = room_for(arena, PhraseTable, TABLE_COUNT)
    for i in range(TABLE_COUNT):
        texts, data = split_sized(data)
        bounds, data = split_sized(data)
        aligned = take_bytes(arena, len(bounds))
        copy(aligned, bounds)
        own[i] = PhraseTable(texts, view_as(aligned, np.int32))
    book = Phrasebook(own[0], own[1], own[2], own[3], own[4], own[5], own[6], own[7])
    return keep(arena, book)


@kernel
def names_language(tag: Utf8, language: Utf8) -> bool:
    """Tell whether a tag such as `de-AT` is of a language."""
    for i in range(len(language)):
        if i == len(tag) or tag[i] >= ord("{") or folded(tag[i]) != language[i]:
            return False
    return len(tag) == len(language) or tag[len(language)] in (ord("-"), ord("_"))


@kernel
def phrasebook_for(call: Call, arena: Arena) -> Phrasebook:
    """Return the phrases of a call's language, or refuse it with a list of those there are."""
    rest, tag = call.map.languages, call.options.language
    add(call.message, b"the language must be one of")
    while len(rest):
        language, rest = split_sized(rest)
        book, rest = split_sized(rest)
        if not len(tag) or names_language(tag, language):
            call.message.length = 0
            return unpacked_book(book, arena)
        add(call.message, b" ")
        add(call.message, language)
    expect(call, False, b"")
    return keep(arena, Phrasebook())
