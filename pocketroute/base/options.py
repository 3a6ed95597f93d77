"""Checking the settings that users pass, with errors that say what would be right."""

import operator
import os
import re
from collections.abc import Iterable
from typing import Any

from extmem.device import FILE_DEVICES, Device
from extmem.errors import InputError

SIZE = re.compile(r"\s*(\d{1,18}(?:\.\d+)?)\s*(?:([kmg])i?)?b?\s*", re.IGNORECASE | re.ASCII)
UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30}
WAIT = ":wait"
MOST_THREADS = 256
LARGEST_SIZE = 64 << 30
FILE_LIMIT, LEAST_FILE_LIMIT, MOST_FILE_LIMIT = "256M", 32 << 10, 3 << 30
BLOCK_SIZES = [512 << i for i in range(12)]


def size_in_bytes(value: int | str, what: str) -> int:
    """Parse a number of bytes, or text such as `64M`. K, M and G are powers of 1,024."""
    match = SIZE.fullmatch(str(value))
    if match is None:
        raise InputError(f"{what} must be a size such as 4096, 512K or 64M, not {value!r}")
    size = int(float(match[1]) * UNITS[(match[2] or "").lower()])
    if size > LARGEST_SIZE:
        raise InputError(f"{what} of {value} is over the limit of 64G")
    return size


def block_size_in_bytes(value: int | str) -> int:
    size = size_in_bytes(value, "the block size")
    if size not in BLOCK_SIZES:
        raise InputError(f"the block size must be a power of two from 512 to 1M, not {value}")
    return size


def file_limit_in_bytes(value: int | str | None) -> int:
    """Return the size above which a graph is stored in parts. None stands for the default."""
    given = os.environ.get("POCKETROUTE_FILE_LIMIT") or FILE_LIMIT if value is None else value
    size = size_in_bytes(given, "the file limit")
    if not LEAST_FILE_LIMIT <= size <= MOST_FILE_LIMIT:
        raise InputError(f"the file limit must be from 32K to 3G, not {given}")
    return size


def count_within(value: Any, what: str, most: int) -> int:
    """Return a whole number from 1 to `most`, or raise an error that calls it `what`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not 1 <= value <= most:
        raise InputError(f"{what} must be a whole number from 1 to {most:,}, not {value!r}")
    return operator.index(value)


def thread_count(threads: int | None) -> int:
    """Return the checked number of threads. None means one for each core."""
    given = os.cpu_count() or 1 if threads is None else threads
    return count_within(given, "the number of threads", MOST_THREADS)


def unknown(what: str, given: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is none of those known, with the nearest as a hint."""
    import difflib

    names = list(known)
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(given).lower(), by_lower_case, 1)
    hint = f"did you mean {by_lower_case[nearest[0]]!r}? " if nearest else ""
    return InputError(f"unknown {what} {given!r}; {hint}choose from: {', '.join(names)}")


def one_of(given: str, known: Iterable[str], what: str) -> str:
    """Return a name if it is among those known, and else raise an error that lists them."""
    names = list(known)
    if given not in names:
        raise unknown(what, given, names)
    return given


def device_names() -> list[str]:
    from device_sim.presets import PRESETS

    return [*FILE_DEVICES, *PRESETS]


def device_of(device: str | os.PathLike[str] | Device | None) -> Device:
    """Return the device for a way to read files, a flash preset, or the path of a flash model.

    After a simulated one, `:wait` makes it really take its time.
    """
    if isinstance(device, Device):
        return device
    text = os.fspath(device or "buffered")
    if text in FILE_DEVICES:
        return FILE_DEVICES[text]()
    from device_sim.flash import FlashDevice
    from device_sim.model import model_of
    from device_sim.presets import PRESETS
    from pocketroute.base.tomlfile import read_toml

    name = text.removesuffix(WAIT)
    if name in PRESETS:
        return FlashDevice(PRESETS[name], name != text)
    if not name.lower().endswith(".toml"):
        raise unknown("device", text, [*device_names(), "or a .toml file"])
    content = read_toml(name)
    try:
        return FlashDevice(model_of(content), name != text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
