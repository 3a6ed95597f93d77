"""Arrays of numbers as bytes: seven bits a byte from the lowest, the top bit set on all but the
last."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int64s

BITS, MORE, MOST_BYTES = 7, 0x80, 9
LIMITS = 1 << BITS * np.arange(1, MOST_BYTES, dtype=np.int64)


def sizes_of(numbers: Int64s) -> Int64s:
    """Return the bytes that each of some numbers takes."""
    return 1 + np.searchsorted(LIMITS, numbers, "right").astype(np.int64)


def encode(numbers: NDArray[Any]) -> bytes:
    """Encode numbers, none of which is negative."""
    numbers = np.ravel(numbers).astype(np.int64, copy=False)
    if not len(numbers) or numbers.max() < MORE:
        return numbers.astype(np.uint8).tobytes()
    sizes = sizes_of(numbers)
    out, at = np.empty(sizes.sum(), np.uint8), np.cumsum(sizes) - sizes
    while len(numbers):
        goes_on = numbers >= MORE
        out[at] = numbers & MORE - 1 | goes_on * MORE
        numbers, at = numbers[goes_on] >> BITS, at[goes_on] + 1
    return out.tobytes()


def decode(data: bytes) -> Int64s:
    """Decode all the numbers in some bytes."""
    stored = np.frombuffer(data, np.uint8)
    if data.isascii():
        return stored.astype(np.int64)
    last = (stored < MORE).nonzero()[0]
    numbers, long = stored[last].astype(np.int64), np.arange(len(last))
    stored = np.concatenate([stored, stored[:1] * 0])  # what comes before the first number
    for back in range(1, MOST_BYTES):
        long = long[stored[last[long] - back] >= MORE]
        if not len(long):
            break
        numbers[long] = numbers[long] << BITS | stored[last[long] - back] & MORE - 1
    return numbers


def differences(values: NDArray[Any]) -> Int64s:
    """Return each value's difference from the one before it in its row, as 0, 1, 2, 3 for 0, -1, 1,
    -2 and so on."""
    steps = np.array(values, np.int64)
    steps[..., 1:] -= np.asarray(values)[..., :-1]
    return unsigned(steps)


def unsigned(values: Int64s) -> Int64s:
    return values << 1 ^ values >> 63


def signed(numbers: Int64s) -> Int64s:
    return numbers >> 1 ^ -(numbers & 1)


def sums(numbers: Int64s) -> Int64s:
    """Undo `differences`."""
    return signed(numbers).cumsum(-1)


def with_text(columns: NDArray[Any], text: str) -> bytes:
    """Encode columns of numbers and a text as one value."""
    numbers = encode(columns)
    return len(numbers).to_bytes(4, "little") + numbers + text.encode()


def columns_in(value: bytes, count: int) -> Int64s:
    """Return the `count` columns that `with_text` encoded."""
    return decode(value[4 : 4 + int.from_bytes(value[:4], "little")]).reshape(count, -1)


def text_in(value: bytes) -> str:
    """Return the text that `with_text` encoded."""
    return value[4 + int.from_bytes(value[:4], "little") :].decode()
