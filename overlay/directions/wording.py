"""Putting a manoeuvre and the signs of its road into words."""

from extmem.lang.angles import rounded
from extmem.lang.arena import Arena, rest_of
from extmem.lang.decorators import kernel
from extmem.lang.structs import Many, Utf8
from extmem.lang.text import Text, add, last_word, number_text, split_at, stripped, taken, word_at
from layout.signs import Sign
from overlay.directions.names import SEMICOLON
from overlay.directions.phrasebook import Wording, as_sentence, fill, form_of, look_up, put
from overlay.directions.roads import Road
from overlay.directions.step import Step
from overlay.metric.costing import PUSHED

COMPASS, COMPASS_POINTS = b"n ne e se s sw w nw", 8


@kernel
def add_with_commas(text: Text, values: Utf8) -> None:
    """Append a tag's list of values, which has semicolons, with commas."""
    while len(values):
        value, values = split_at(values, SEMICOLON)
        if len(stripped(value)):
            add(text, b", " if text.length else b"")
            add(text, stripped(value))


@kernel
def with_commas(values: Utf8, arena: Arena) -> Utf8:
    text = Text(rest_of(arena))
    add_with_commas(text, values)
    return taken(arena, text)


@kernel
def destination_of(sign: Sign, arena: Arena) -> Utf8:
    text = Text(rest_of(arena))
    add_with_commas(text, sign.destination_ref)
    add_with_commas(text, sign.destination)
    return taken(arena, text)


@kernel
def with_exit(wording: Wording, sentence: Utf8, exit: int) -> Utf8:
    """Fill a sentence's placeholders for the number of a roundabout's exit."""
    ordinals, number = wording.book.ordinals, number_text(wording.arena, exit)
    ordinal = look_up(ordinals, number)
    ordinal = ordinal if len(ordinal) else look_up(ordinals, b"other")
    sentence = put(wording, sentence, b"ordinal", fill(wording, ordinal, b"exit", number))
    return put(wording, sentence, b"exit", number)


@kernel
def as_route(wording: Wording, refs: Utf8) -> Utf8:
    """Return a list of road numbers with a word before it, if it begins with a bare number."""
    first, _ = split_at(refs, ord(","))
    for i in range(len(first)):
        if not ord("0") <= first[i] <= ord("9"):
            return refs
    number = look_up(wording.book.names, b"number")
    return fill(wording, number, b"ref", refs) if len(first) else refs


@kernel
def road_called(wording: Wording, name: Utf8, ref: Utf8) -> Utf8:
    if not (len(name) and len(ref)):
        return name if len(name) else as_route(wording, ref)
    both = put(wording, look_up(wording.book.names, b"name_and_ref"), b"name", name)
    return fill(wording, both, b"ref", ref)


@kernel
def with_sides(wording: Wording, sentence: Utf8, modifier: Utf8) -> Utf8:
    words = wording.book.directions
    sentence = put(wording, sentence, b"direction", look_up(words, modifier))
    return put(wording, sentence, b"side", look_up(words, last_word(modifier)))


@kernel
def set_words(step: Step, road: Utf8, bearing: float, wording: Wording) -> None:
    """Fill in a step's sentence. The bearing is that of the road that it begins on."""
    book, manoeuvre = wording.book, step.manoeuvre
    forms = look_up(book.sentences, manoeuvre.sentence)
    text = form_of(forms, len(road) > 0, len(step.destination) > 0)
    text = with_exit(wording, text, manoeuvre.exit) if manoeuvre.exit else text
    text = put(wording, with_sides(wording, text, manoeuvre.modifier), b"number", step.exit_number)
    point = word_at(COMPASS, rounded(bearing / (360 / COMPASS_POINTS)) % COMPASS_POINTS)
    text = put(wording, text, b"compass", look_up(book.compass, point))
    text = put(wording, text, b"destination", as_route(wording, step.destination))
    step.wording = fill(wording, text, b"road", road)
    step.instruction = as_sentence(wording, step.wording)


@kernel
def word_pushing(step: Step, flags_before: int, wording: Wording) -> None:
    """Add to a step's sentence that pushing begins or ends there, if it does."""
    if (step.flags ^ flags_before) & PUSHED:
        key = b"dismount" if step.flags & PUSHED else b"remount"
        phrase = look_up(wording.book.announcements, key)
        step.wording = fill(wording, phrase, b"instruction", step.wording)
        step.instruction = as_sentence(wording, step.wording)


@kernel
def word_step(step: Step, roads: Many[Road], wording: Wording) -> None:
    """Fill in a step's texts."""
    sign, arena, kind = roads[step.named].sign, wording.arena, step.manoeuvre.type
    step.name, step.ref = sign.name, with_commas(sign.ref, arena)
    for i in range(step.at, step.named + 1):
        if not len(step.destination):
            step.destination = destination_of(roads[i].sign, arena)
    number = roads[step.at].sign.exit_number
    if step.at and kind != b"roundabout" and number != roads[step.at - 1].sign.exit_number:
        step.exit_number = with_commas(number, arena)
    road = road_called(wording, step.name, step.ref)
    set_words(step, road, roads[step.at].first_bearing, wording)


@kernel
def word_arrival(step: Step, roads: Many[Road], wording: Wording) -> None:
    if len(roads):
        sign = roads[len(roads) - 1].sign
        step.name, step.ref = sign.name, with_commas(sign.ref, wording.arena)
    set_words(step, b"", 0.0, wording)
