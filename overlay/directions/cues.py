"""What is said aloud along a step, and where."""

from extmem.lang.angles import rounded
from extmem.lang.arena import rest_of, room_for
from extmem.lang.decorators import kernel
from extmem.lang.structs import Many, Struct, Utf8
from extmem.lang.text import Text, add, add_number, number_text, taken
from overlay.directions.phrasebook import Wording, as_clause, fill, form_of, look_up, put
from overlay.directions.step import Step, arrives
from overlay.directions.wording import with_sides

FOOT_M, MILE_M = 0.3048, 1609.344
NOW_S, SOON_S, EARLY_S = 6, 25, 80  # before a manoeuvre
NEAREST_M = 15
FAST = 20  # metres a second; only on such roads is there an early warning
CLOSE_BEHIND_S = 10  # a manoeuvre so soon after another is announced with it
MOST_CUES = 4  # of one step


class Cue(Struct):
    """One spoken announcement, and where it is due."""

    before_m: float  # how far before the manoeuvre at the step's end
    text: Utf8


@kernel
def short_distance(wording: Wording, metres: float, is_metric: bool) -> tuple[float, Utf8]:
    unit_m, key = (1.0, b"metres") if is_metric else (FOOT_M, b"feet")
    grain = 10 if metres < 100 * unit_m else 50 if metres < 300 * unit_m else 100
    number = grain * max(1, rounded(metres / unit_m / grain))
    words = look_up(wording.book.distances, key)
    return number * unit_m, fill(wording, words, b"number", number_text(wording.arena, number))


@kernel
def long_distance(wording: Wording, metres: float, is_metric: bool) -> tuple[float, Utf8]:
    unit_m, words = 1000.0 if is_metric else MILE_M, wording.book.distances
    one, many = (b"kilometre", b"kilometres") if is_metric else (b"mile", b"miles")
    halves = rounded(2 * metres / unit_m) if metres < 5 * unit_m else 2 * rounded(metres / unit_m)
    halves, text = max(halves, 1), Text(rest_of(wording.arena))
    add_number(text, halves // 2, 0)
    if halves & 1:
        add(text, look_up(words, b"decimal_mark"))
        add(text, b"5")
    phrase, number = look_up(words, one if halves == 2 else many), taken(wording.arena, text)
    return halves / 2 * unit_m, fill(wording, phrase, b"number", number)


@kernel
def spoken_distance(wording: Wording, metres: float, is_metric: bool) -> tuple[float, Utf8]:
    """Return a distance in metres that is near another and easy to say, and the words for it."""
    if metres < (950 if is_metric else 400):
        return short_distance(wording, metres, is_metric)
    return long_distance(wording, metres, is_metric)


@kernel
def foretold(wording: Wording, step: Step) -> Utf8:
    """Return a coming step's instruction in the form in which it follows other words."""
    if not arrives(step):
        return as_clause(step.wording)
    key = Text(rest_of(wording.arena))
    add(key, b"will_")
    add(key, step.manoeuvre.sentence)
    sentence = form_of(look_up(wording.book.sentences, taken(wording.arena, key)), False, False)
    sentence = with_sides(wording, sentence, step.manoeuvre.modifier)
    return as_clause(fill(wording, sentence, b"", b""))


@kernel
def with_next(wording: Wording, steps: Many[Step]) -> Utf8:
    """Return the first step's instruction, with the next one's if that follows closely."""
    if arrives(steps[0]) or steps[0].time > 100 * CLOSE_BEHIND_S:
        return steps[0].instruction
    both = look_up(wording.book.announcements, b"then")
    both = put(wording, both, b"instruction", steps[0].instruction)
    return fill(wording, both, b"next", foretold(wording, steps[1]))


@kernel
def cues_of(wording: Wording, steps: Many[Step], is_metric: bool) -> Many[Cue]:
    """Return the cues along the first of a leg's remaining steps, the earliest first."""
    step, cues, count = steps[0], room_for(wording.arena, Cue, MOST_CUES), 0
    if arrives(step):
        return cues[:0]
    templates, length_m = wording.book.announcements, step.length_dm / 10
    speed = length_m / max(step.time / 100, 1.0)
    if step.manoeuvre.type == b"depart":
        cues[0], count = Cue(length_m, with_next(wording, steps)), 1
    elif step.time > 100 * 2 * EARLY_S:
        _, distance = spoken_distance(wording, length_m, is_metric)
        text = fill(wording, look_up(templates, b"keep_going"), b"distance", distance)
        cues[0], count = Cue(length_m, text), 1
    now_m = float(NEAREST_M) if arrives(steps[1]) else max(NOW_S * speed, NEAREST_M)
    for seconds in (EARLY_S, SOON_S):
        if seconds == EARLY_S and speed < FAST:
            continue
        before_m, distance = spoken_distance(wording, seconds * speed, is_metric)
        if 2 * now_m < before_m < length_m - now_m:
            text = put(wording, look_up(templates, b"ahead"), b"distance", distance)
            text = fill(wording, text, b"instruction", foretold(wording, steps[1]))
            cues[count], count = Cue(before_m, text), count + 1
    cues[count] = Cue(min(now_m, length_m / (2 if count else 1)), with_next(wording, steps[1:]))
    return cues[: count + 1]
