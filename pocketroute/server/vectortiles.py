"""Writing Mapbox vector tiles (version 2) of points, lines and polygons."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from extmem.lang.structs import Int64s
from pocketroute.base.plane import Floats
from pocketroute.gazetteer.index import varints

EXTENT, BUFFER = 4096, 128
POINT, LINE, POLYGON = 1, 2, 3
MOVE_TO, LINE_TO, CLOSE_PATH = 1, 2, 7
START, END = slice(0, 2), slice(2, 4)  # a segment's columns: x and y of each end


class Feature(NamedTuple):
    """A point, or a set of lines or polygons, in a tile, as drawing commands with properties."""

    kind: int
    commands: bytes
    properties: Mapping[str, str | int]


def varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def field(number: int, content: bytes | int) -> bytes:
    """Encode one field of a protocol buffer: a varint, or bytes with their length."""
    if isinstance(content, int):
        return varint(number << 3) + varint(content)
    return varint(number << 3 | 2) + varint(len(content)) + content


def clipped(segments: Floats) -> tuple[Int64s, Int64s]:
    """Clip segments to the tile and its buffer; return what is left, and from which rows.

    Each row is x, y, x, y. They come in shares of the tile, and are returned in its whole units.
    """
    start, run = EXTENT * segments[:, START], EXTENT * (segments[:, END] - segments[:, START])
    steady = np.where(run == 0, 1e-9, run)
    crossings = np.stack([-BUFFER - start, EXTENT + BUFFER - start]) / steady
    enters, leaves = crossings.min(0).max(1).clip(0), crossings.max(0).min(1).clip(None, 1)
    ends = np.hstack([start + enters[:, None] * run, start + leaves[:, None] * run])
    kept = np.flatnonzero(enters < leaves)
    whole = np.rint(ends[kept]).astype(np.int64)
    is_line = (whole[:, START] != whole[:, END]).any(1)
    return whole[is_line], kept[is_line]


def line_commands(segments: Int64s, groups: Int64s) -> Iterator[tuple[int, bytes]]:
    """Yield the first row of each run of segments in one group, and the commands that draw the run.

    A segment that begins where the one before ends continues its line.
    """
    is_first = np.diff(groups, prepend=-1) != 0
    pen = np.roll(segments[:, END], 1, 0) * ~is_first[:, None]
    begins = is_first | (segments[:, START] != pen).any(1)
    # For each segment: MOVE_TO, x, y, LINE_TO, x, y. One that continues a line keeps the last two.
    words = np.empty((len(segments), 6), np.int64)
    words[:, 0], words[:, 1:3] = 1 << 3 | MOVE_TO, varints.unsigned(segments[:, START] - pen)
    words[begins, 3] = np.diff(np.flatnonzero(begins), append=len(segments)) << 3 | LINE_TO
    words[:, 4:] = varints.unsigned(segments[:, END] - segments[:, START])
    commands = words[begins[:, None] | (np.arange(6) >= 4)]
    firsts, word_counts = np.flatnonzero(is_first), 2 + 4 * begins
    bounds = [*(np.cumsum(word_counts) - word_counts)[firsts].tolist(), len(commands)]
    for first, (start, end) in zip(firsts.tolist(), pairwise(bounds), strict=True):
        yield first, varints.encode(commands[start:end])


def polygon_commands(rings: Iterable[Int64s]) -> bytes:
    """Return the commands that draw closed rings: each outer one, and then its holes."""
    parts, pen = list[ArrayLike](), np.zeros((1, 2), np.int64)
    for ring in rings:
        first, rest = np.split(
            varints.unsigned(np.diff(ring[:-1], axis=0, prepend=pen)).ravel(), [2]
        )
        onward = len(rest) // 2 << 3 | LINE_TO
        parts += [[1 << 3 | MOVE_TO], first, [onward], rest, [1 << 3 | CLOSE_PATH]]
        pen = ring[-2:-1]
    return varints.encode(np.concatenate(parts))


def point_commands(shares: Floats) -> bytes:
    """Return the commands that draw a point, given as x and y in shares of the tile."""
    at = np.rint(EXTENT * shares).astype(np.int64)
    return varints.encode(np.append(1 << 3 | MOVE_TO, varints.unsigned(at)))


def layer(name: str, features: Iterable[Feature], extent: int = EXTENT) -> bytes:
    """Encode a layer of features, `extent` units wide. A tile is its layers end to end."""
    keys: dict[str, int] = {}
    values: dict[str | int, int] = {}
    parts = []
    for feature in features:
        tags = b"".join(
            varint(keys.setdefault(key, len(keys))) + varint(values.setdefault(value, len(values)))
            for key, value in feature.properties.items()
        )
        geometry = field(3, feature.kind) + field(4, feature.commands)
        parts.append(field(2, field(2, tags) + geometry))
    parts += [field(3, key.encode()) for key in keys]
    for value in values:
        typed = (
            field(5, value) if isinstance(value, int) else field(1, value.encode(errors="replace"))
        )
        parts.append(field(4, typed))
    return field(3, b"".join([field(15, 2), field(1, name.encode()), *parts, field(5, extent)]))
