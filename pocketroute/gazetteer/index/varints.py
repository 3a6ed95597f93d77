"""Arrays of numbers as varints, alone or with a text."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int64s
from extmem.varints import MOST_BYTES, read_varints, write_varints


def encode(numbers: NDArray[Any]) -> bytes:
    """Encode numbers, none of which is negative."""
    numbers = np.ravel(numbers).astype(np.int64, copy=False)
    out = np.empty(MOST_BYTES * len(numbers), np.uint8)
    return out[: write_varints(numbers, out)].tobytes()


def decode(data: bytes) -> Int64s:
    """Decode all the numbers in some bytes."""
    out = np.empty(len(data), np.int64)
    return out[: read_varints(np.frombuffer(data, np.uint8), out)]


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
