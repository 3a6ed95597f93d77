"""A step's lanes, as an intersection and a banner give them."""

from extmem.lang.decorators import kernel
from extmem.lang.jsontext import (
    ITEM,
    close_array,
    close_object,
    open_array,
    open_object,
    put_bool,
    put_string,
)
from extmem.lang.structs import Utf8
from extmem.lang.text import Text, part_count, split_at, stripped
from overlay.directions.lanes import BAR, MOST_LANES, indication_of
from overlay.directions.manoeuvres import side_of
from overlay.directions.names import SEMICOLON
from overlay.directions.step import Step


@kernel
def is_valid(step: Step, lane: int) -> bool:
    return lane < MOST_LANES and step.valid_lanes >> lane & 1 == 1


@kernel
def put_indications(out: Text, name: Utf8, lane: Utf8, unmarked: Utf8) -> None:
    open_array(out, name)
    for _ in range(part_count(lane, SEMICOLON)):
        marking, lane = split_at(lane, SEMICOLON)
        indication = indication_of(stripped(marking))
        put_string(out, ITEM, unmarked if indication == b"none" else indication)
    close_array(out)


@kernel
def put_lanes(out: Text, step: Step) -> None:
    lanes = step.lanes
    open_array(out, b"lanes")
    for i in range(part_count(lanes, BAR)):
        lane, lanes = split_at(lanes, BAR)
        open_object(out, ITEM)
        put_bool(out, b"valid", is_valid(step, i))
        put_indications(out, b"indications", lane, b"none")
        close_object(out)
    close_array(out)


@kernel
def active_direction(lane: Utf8, modifier: Utf8, unmarked: Utf8) -> Utf8:
    """Return the one of a valid lane's arrows that suits a manoeuvre best."""
    best, best_fit = unmarked, -1
    for _ in range(part_count(lane, SEMICOLON)):
        marking, lane = split_at(lane, SEMICOLON)
        arrow = indication_of(stripped(marking))
        fit = 4 * (arrow == modifier) + 2 * (side_of(arrow) == side_of(modifier))
        fit += arrow == b"straight"
        if fit > best_fit and arrow != b"none":
            best, best_fit = arrow, fit
    return best


@kernel
def put_lane_banner(out: Text, step: Step) -> None:
    """Write a banner's `sub`. It has no word for an unmarked lane, which is shown as straight on,
    or if it is valid with the manoeuvre's arrow."""
    lanes, modifier = step.lanes, step.manoeuvre.modifier
    open_object(out, b"sub")
    put_string(out, b"text", b"")
    open_array(out, b"components")
    for i in range(part_count(lanes, BAR)):
        lane, lanes = split_at(lanes, BAR)
        unmarked = modifier if is_valid(step, i) and len(modifier) else b"straight"
        open_object(out, ITEM)
        put_string(out, b"type", b"lane")
        put_string(out, b"text", b"")
        put_indications(out, b"directions", lane, unmarked)
        put_bool(out, b"active", is_valid(step, i))
        if is_valid(step, i):
            put_string(out, b"active_direction", active_direction(lane, modifier, unmarked))
        close_object(out)
    close_array(out)
    close_object(out)
