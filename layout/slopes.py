"""How much each road of a street cell climbs, and how steeply.

An arc's descent is the climb of its opposite. Its gradient is the mean over its metres of climb, so
a short steep piece in a long level road keeps its steepness.
"""

from extmem.lang.bits import (
    WIDTH_BITS,
    Bits,
    SizeTally,
    order_for,
    read_number,
    read_signed,
    read_width,
    tally,
    write_bits,
    write_number,
    write_signed,
    zigzag,
)
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import require
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import Bytes, Int32s

NO_HEIGHT = -(2**20)  # in place of the height of a point that no raster covers
ONE_IN_ONE = 200  # gradients are in halves of a percent
STEEPEST = 120
HIGHEST_CLIMB_DM = 2**24


@kernel
def least_gradient(climb_dm: int, descent_dm: int, length_dm: int) -> int:
    """Return the gradient of an edge that is equally steep throughout, rounded up."""
    return min(STEEPEST, (ONE_IN_ONE * (climb_dm + descent_dm) - 1) // max(length_dm, 1) + 1)


@kernel
def write_slopes(bits: Bits, length_dm: Int32s, climb_dm: Int32s, gradient: Bytes) -> None:
    """Encode the climbs of a cell's arcs, and the gradients of those that climb."""
    sizes = SizeTally()
    for edge in range(len(length_dm)):
        tally(sizes, zigzag(climb_dm[2 * edge] - climb_dm[2 * edge + 1]))
    order = order_for(sizes)
    write_bits(bits, order, WIDTH_BITS)
    for edge in range(len(length_dm)):
        there, back = climb_dm[2 * edge], climb_dm[2 * edge + 1]
        write_signed(bits, there - back, order)
        write_number(bits, min(there, back), 0)
        for arc in range(2 * edge, 2 * edge + 2):
            if climb_dm[arc]:
                excess = gradient[arc] - least_gradient(there, back, length_dm[edge])
                write_number(bits, max(excess, 0), 0)


@kernel
def read_slopes(source: Bits, length_dm: Int32s, climb_dm: Int32s, gradient: Bytes) -> None:
    """Decode into `climb_dm` and `gradient` what `write_slopes` encoded."""
    bits = Bits(source.data, source.at)  # a local copy can live in registers
    order = read_width(bits)
    for edge in range(len(length_dm)):
        rise, both = read_signed(bits, order), read_number(bits, 0)
        require(abs(rise) | both < HIGHEST_CLIMB_DM, INCONSISTENT)
        there, back = both + max(rise, 0), both + max(-rise, 0)
        climb_dm[2 * edge], climb_dm[2 * edge + 1] = there, back
        least = least_gradient(there, back, length_dm[edge])
        gradient[2 * edge] = min(least + read_number(bits, 0), STEEPEST) if there else 0
        gradient[2 * edge + 1] = min(least + read_number(bits, 0), STEEPEST) if back else 0
    source.at = bits.at
