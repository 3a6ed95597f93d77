"""SRTM tiles: a square degree of big-endian 16-bit metres, from north to south, with no header.

The name gives the south-western corner, and the size gives the resolution. The outermost pixels are
centred on whole degrees, so that neighbours share them.
"""

import contextlib
import functools
import gzip
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple, cast

import numpy as np

from extmem.errors import InputError
from extmem.spool import Spool
from pocketroute.base.text import CHUNK, open_stored
from pocketroute.importers.elevation.raster import (
    HIGHEST_M,
    Grid,
    Metres,
    Raster,
    Window,
    pixel_size_m,
)
from pocketroute.importers.osm.bbox import BoundingBox

CORNER = re.compile(r"(?<![a-z0-9])([ns])(\d\d)([ew])(\d{3})(?!\d)", re.IGNORECASE | re.ASCII)
SIDES = {2 * side * side: side for side in (1201, 3601)}  # [bytes] -> pixels; for 3" and 1"
SAMPLE = np.dtype(">i2")
UNPACKED_TILES = 12  # are kept on the disk: enough for those around any one
# What a failure to unpack raises. An archive with a password gives RuntimeError.
FAILURES = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


class Tile(NamedTuple):
    """Where a tile's bytes are."""

    path: str
    size: int  # unpacked
    member: str = ""  # of a zip archive
    is_gzip: bool = False

    @property
    def shown(self) -> str:
        return f"{self.member} in {self.path}" if self.member else self.path

    @contextlib.contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        with open_stored(self.path) as stored, unpacking(self.shown):
            if self.member:
                with zipfile.ZipFile(stored) as archive, archive.open(self.member) as plain:
                    yield plain
            else:
                yield cast(IO[bytes], gzip.open(stored)) if self.is_gzip else stored  # noqa: SIM115


@contextlib.contextmanager
def unpacking(shown: str) -> Iterator[None]:
    """Turn a failure to unpack a file into an `InputError`."""
    try:
        yield
    except FAILURES as error:
        raise InputError(f"{shown} is truncated or damaged; download it again ({error})") from error


def corner_in(name: str) -> tuple[int, int] | None:
    """Return the latitude and longitude that a file's name gives, if it gives any."""
    if not (match := CORNER.search(os.path.basename(name))):
        return None
    lat = int(match[2]) * (-1 if match[1] in "Ss" else 1)
    lon = int(match[4]) * (-1 if match[3] in "Ww" else 1)
    return (lat, lon) if -90 <= lat < 90 and -180 <= lon < 180 else None


def corner_of(tile: Tile, is_alone: bool) -> tuple[int, int]:
    """Return a tile's south-western corner. If it is alone in its file, that may give it too."""
    names = (tile.member, tile.path) if is_alone else (tile.member,)
    corners = set(filter(None, map(corner_in, names)))
    if len(corners) > 1:
        raise InputError(f"{tile.shown} is misnamed: the two names are those of different tiles")
    if not corners:
        raise InputError(
            f"{tile.shown} is misnamed: an SRTM tile is named after its south-western corner, "
            "as N42E001.hgt is"
        )
    return corners.pop()


def gzip_tile(path: str, stored: IO[bytes]) -> Tile:
    """Describe a gzip file by the size at its end. If that is no tile's, find out why."""
    stored.seek(max(0, os.fstat(stored.fileno()).st_size - 4))
    tile = Tile(path, int.from_bytes(stored.read(), "little"), is_gzip=True)
    if tile.size in SIDES:
        return tile
    with tile.opened() as plain:
        return tile._replace(size=plain.seek(max(SIDES) + 1))


class TileReader:
    """The reader of tiles. It unpacks one into a file without a name when it is first needed."""

    def __init__(self, folder: Path) -> None:
        self._unpacked = functools.lru_cache(UNPACKED_TILES)(functools.partial(unpacked, folder))

    def raster(self, tile: Tile, is_alone: bool = True) -> Raster:
        """Check a tile's name and size, and describe it."""
        lat, lon = corner_of(tile, is_alone)
        if not (side := SIDES.get(tile.size)):
            what = "is truncated, or is no" if tile.size < max(SIDES) else "is too large for an"
            sizes = " or ".join(f"{size:,}" for size in SIDES)
            raise InputError(f"{tile.shown} {what} SRTM tile, which has {sizes} bytes")
        step = 1 / (side - 1)
        grid = Grid("", (step, 0, lon - step / 2, 0, -step, lat + 1 + step / 2))
        pixel_m = pixel_size_m(np.array([0, step, 0]), np.array([0, 0, step]))
        extent = BoundingBox(lon, lat, lon + 1, lat + 1)
        read = functools.partial(self._read, tile)
        return Raster(tile.shown, grid, (side, side), extent, pixel_m, 0, read)

    def _read(self, tile: Tile, window: Window) -> Metres:
        side = SIDES[tile.size]
        rows = self._unpacked(tile).read(window.top * side, window.bottom * side)
        return rows.reshape(-1, side)[:, window.left : window.right].astype(np.float32)


def unpacked(folder: Path, tile: Tile) -> Spool:
    """Copy a tile's samples to a spool, and refuse them if they are not heights."""
    samples, size, too_high = Spool(SAMPLE, folder), 0, 0
    with tile.opened() as plain:
        while size <= tile.size and (chunk := plain.read(CHUNK)):
            samples.append(some := np.frombuffer(chunk, SAMPLE, len(chunk) // 2))
            size, too_high = size + len(chunk), too_high + int(np.count_nonzero(some > HIGHEST_M))
        if size != tile.size:
            raise EOFError(f"it does not have {tile.size:,} bytes")
    if too_high > len(samples) // 100:
        raise InputError(f"{tile.shown} is no SRTM tile: its values are not big-endian metres")
    return samples
