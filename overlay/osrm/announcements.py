"""The banners and the speech of a step, which navigation SDKs read."""

from extmem.lang.angles import angle_between, rounded
from extmem.lang.decorators import kernel
from extmem.lang.jsontext import (
    ITEM,
    add_escaped,
    close_array,
    close_object,
    close_string,
    open_array,
    open_object,
    open_string,
    put_number,
    put_string,
    put_whole,
)
from extmem.lang.structs import Many, Utf8
from extmem.lang.text import Text, add
from overlay.directions.cues import cues_of
from overlay.directions.phrasebook import Wording
from overlay.directions.roads import Road
from overlay.directions.step import Step, arrives
from overlay.osrm.lanes import put_lane_banner
from overlay.osrm.writer import Writer

AMPERSAND, LESS, GREATER = b"&<>"


@kernel
def put_driving_side(out: Text, step: Step) -> None:
    put_string(out, b"driving_side", b"left" if step.keeps_left else b"right")


@kernel
def put_degrees(out: Text, step: Step, roads: Many[Road]) -> None:
    """Write how many degrees one goes round a roundabout: 180 is straight across."""
    angle = angle_between(roads[step.at - 1].last_bearing, roads[step.reached].first_bearing)
    degrees = rounded(180 + angle if step.keeps_left else 180 - angle)
    is_lap = degrees < 90 and step.manoeuvre.modifier == b"uturn" and step.manoeuvre.exit > 1
    put_whole(out, b"degrees", 360 if is_lap else degrees)


@kernel
def banner_text(coming: Step) -> Utf8:
    for text in (coming.name, coming.destination, coming.ref):
        if len(text) and not arrives(coming):
            return text
    return coming.instruction


@kernel
def put_component(out: Text, type: Utf8, text: Utf8) -> None:
    open_object(out, ITEM)
    put_string(out, b"text", text)
    put_string(out, b"type", type)
    close_object(out)


@kernel
def put_banners(writer: Writer, steps: Many[Step], roads: Many[Road]) -> None:
    """Write the banner that is shown during the first of some steps, and announces the next.

    MapLibre Navigation picks its icon by the type, the modifier and the driving side.
    """
    out = writer.out
    open_array(out, b"bannerInstructions")
    if len(steps) > 1:
        coming, manoeuvre = steps[1], steps[1].manoeuvre
        open_object(out, ITEM)
        put_number(out, b"distanceAlongGeometry", steps[0].length_dm, 1)
        open_object(out, b"primary")
        put_string(out, b"text", banner_text(coming))
        open_array(out, b"components")
        put_component(out, b"text", banner_text(coming))
        if len(coming.exit_number):
            put_component(out, b"exit-number", coming.exit_number)
        close_array(out)
        put_string(out, b"type", manoeuvre.type)
        put_string(out, b"modifier", manoeuvre.modifier if len(manoeuvre.modifier) else b"straight")
        put_driving_side(out, coming)
        if manoeuvre.exit:
            put_degrees(out, coming, roads)
        close_object(out)
        if len(coming.lanes):
            put_lane_banner(out, coming)
        close_object(out)
    close_array(out)


@kernel
def put_ssml(out: Text, name: Utf8, text: Utf8) -> None:
    open_string(out, name)
    add(out, b"<speak>")
    first = 0
    for at in range(len(text)):
        byte = text[at]
        if byte in (AMPERSAND, LESS, GREATER):
            add_escaped(out, text[first:at])
            add(out, b"&amp;" if byte == AMPERSAND else b"&lt;" if byte == LESS else b"&gt;")
            first = at + 1
    add_escaped(out, text[first:])
    add(out, b"</speak>")
    close_string(out)


@kernel
def put_voice(writer: Writer, steps: Many[Step]) -> None:
    """Write the spoken instructions for the first of a leg's remaining steps."""
    out, wording = writer.out, Wording(writer.describer.book, writer.arena)
    cues = cues_of(wording, steps, writer.style.is_metric)
    open_array(out, b"voiceInstructions")
    for i in range(len(cues)):
        open_object(out, ITEM)
        put_number(out, b"distanceAlongGeometry", rounded(10 * cues[i].before_m), 1)
        put_string(out, b"announcement", cues[i].text)
        put_ssml(out, b"ssmlAnnouncement", cues[i].text)
        close_object(out)
    close_array(out)
