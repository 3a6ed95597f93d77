"""A step as kernels hold it."""

from extmem.lang.decorators import kernel
from extmem.lang.structs import Struct, Utf8
from overlay.directions.manoeuvres import Manoeuvre


class Step(Struct):
    """A manoeuvre, and the roads from there to the next one. See `pocketroute.Step`."""

    manoeuvre: Manoeuvre
    at: int  # the road at whose start it happens; for the arrival, the number of roads
    reached: int  # the road by which it leaves its junction
    named: int  # the road that it is named after: that one, or one soon after it
    end: int  # the next step's `at`
    wording: Utf8  # its sentence, filled in; see `overlay.directions.phrasebook.as_sentence`
    instruction: Utf8
    name: Utf8
    ref: Utf8
    destination: Utf8
    exit_number: Utf8
    lanes: Utf8  # as in `turn:lanes`
    valid_lanes: int  # a bit for each, the lowest for the leftmost
    flags: int  # of the road that it reaches, with the speed limit there
    keeps_left: bool
    length_dm: int
    time: int  # in hundredths of a second
    weight: int
    bearing_before: int  # in degrees, or NONE
    bearing_after: int
    geometry_index: int


@kernel
def arrives(step: Step) -> bool:
    return step.manoeuvre.type == b"arrive"
