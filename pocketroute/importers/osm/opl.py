"""The objects in OPL lines: their tags, and which version counts."""

import functools
import re

import numpy as np
from numpy.typing import NDArray

from extmem.spool import Rows, last_of_each
from layout.streetnetwork import Tags

ESCAPE = re.compile("%([0-9a-f]+)%")


def unescaped(text: bytes) -> str:
    """Decode OPL text, in which `%hex%` stands for a character."""
    plain = text.decode(errors="replace")
    return ESCAPE.sub(lambda code: chr(int(code[1], 16)), plain) if "%" in plain else plain


@functools.lru_cache(1 << 14)
def tag_of(text: bytes) -> tuple[str, str]:
    key, _, value = text.partition(b"=")
    return unescaped(key), unescaped(value)


def tags_of(field: bytes) -> Tags:
    """Parse the tags field of an OPL line, given without its leading T."""
    return dict(map(tag_of, field.split(b","))) if field else {}


def newest_of_each(objects: Rows) -> NDArray[np.intp]:
    """Return the index of the row with the highest `version` for each `id`, in order of id. Of
    several such rows the last counts."""
    order = last_of_each(objects, "id", "version")
    return order[last_of_each(objects.take(order), "id")]
