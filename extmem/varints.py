"""Numbers as bytes: seven bits a byte from the lowest, with the top bit set on all but the last."""

from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import Bytes, Int64s, Struct

BITS, MORE, MOST_BYTES = 7, 0x80, 9


class Varints(Struct):
    """A position in some encoded numbers."""

    data: Bytes
    at: int


@kernel
def next_varint(numbers: Varints) -> int:
    """Read a number. One that is too long or is cut short ends there, so any bytes can be read."""
    value = shift = 0
    while numbers.at < len(numbers.data):
        byte = numbers.data[numbers.at]
        numbers.at += 1
        value |= (byte & MORE - 1) << shift
        shift += BITS
        if byte < MORE or shift == BITS * MOST_BYTES:
            break
    return value


@entry
def read_varints(data: Bytes, out: Int64s) -> int:
    """Decode all the numbers in some bytes, and return how many there are."""
    numbers, count = Varints(data), 0
    while numbers.at < len(data):
        out[count] = next_varint(numbers)
        count += 1
    return count


@kernel
def put_varint(numbers: Varints, value: int) -> None:
    """Write a number that is not negative."""
    while value >= MORE:
        numbers.data[numbers.at] = value & MORE - 1 | MORE
        numbers.at += 1
        value >>= BITS
    numbers.data[numbers.at] = value
    numbers.at += 1


@entry
def write_varints(values: Int64s, out: Bytes) -> int:
    """Encode some numbers, and return the bytes that they take."""
    numbers = Varints(out)
    for i in range(len(values)):
        put_varint(numbers, values[i])
    return numbers.at
