"""Finding the rasters in the files and folders that a user names, and telling their formats."""

import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from extmem.errors import InputError
from extmem.packages import need
from pocketroute.base.text import PathLike, open_stored
from pocketroute.importers.elevation.hgt import SIDES, Tile, TileReader, gzip_tile, unpacking
from pocketroute.importers.elevation.raster import Raster
from pocketroute.importers.osm.files import root_element

Sources = dict[str, list[Raster]]  # [a file or folder, as it was named] -> its rasters

RASTER_NAME = re.compile(r".*\.(hgt|hgt\.gz|zip|tiff?)", re.IGNORECASE | re.DOTALL)
TIFF_NAME = re.compile(r".*\.tiff?", re.IGNORECASE | re.DOTALL)
# The masks, counts and previews that come with the heights of Copernicus, ASTER and ALOS.
AUXILIARY_NAME = re.compile(r".*_(EDM|FLM|HEM|WBM|ACM|QL\w*|NUM|MSK|STK)\.tif", re.IGNORECASE)
TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # the last two are BigTIFF's
WANTED = "SRTM tiles (.hgt, .hgt.zip or .hgt.gz) or GeoTIFF files (.tif)"


def is_hidden(name: str) -> bool:
    """Whether a file or folder is one that a file manager hides, as macOS's `._` copies are."""
    return os.path.basename(name).startswith(".")


def files_under(folder: str) -> Iterator[str]:
    """Yield the files in and below a folder that are named like rasters. Links are followed."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}")

    seen = set()
    for above, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        is_new = (real := os.path.realpath(above)) not in seen
        seen.add(real)
        folders[:] = sorted(name for name in folders if is_new and not is_hidden(name))
        for name in sorted(names) if is_new else ():
            if RASTER_NAME.fullmatch(name) and not (is_hidden(name) or AUXILIARY_NAME.match(name)):
                yield os.path.join(above, name)


def rasters_in_zip(path: str, tiles: TileReader) -> list[Raster]:
    """Describe the SRTM tiles in an archive, which may have any other files but GeoTIFF's."""
    with unpacking(path), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not is_hidden(member.filename)]
    found = [
        Tile(path, member.file_size, member.filename)
        for member in members
        if member.filename.lower().endswith(".hgt")
    ]
    if not found and any(TIFF_NAME.fullmatch(member.filename) for member in members):
        raise InputError(f"{path} is an archive with a GeoTIFF in it; unpack it first")
    return [tiles.raster(tile, is_alone=len(found) == 1) for tile in found]


def rasters_in_file(path: str, tiles: TileReader) -> list[Raster]:
    """Describe a file's rasters. The content tells the format."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is no ordinary file, as a raster has to be")
    with open_stored(path) as stored:
        start, size = stored.read(4096), os.fstat(stored.fileno()).st_size
        # A tile may begin with any two bytes, so its size counts before those of gzip.
        if start.startswith(b"\x1f\x8b") and size not in SIDES:
            return [tiles.raster(gzip_tile(path, stored))]
    if start.startswith(TIFF_STARTS):
        need("rasterio", f"reading the GeoTIFF {path}", ", or use SRTM tiles (.hgt)")
        from pocketroute.importers.elevation.geotiff import geotiff_raster

        return [geotiff_raster(path)]
    if start.startswith(b"PK"):
        return rasters_in_zip(path, tiles)
    if not start:
        raise InputError(f"{path} is empty")
    if size not in SIDES and root_element(start):
        raise InputError(f"{path} is a web page or XML, not a raster; the download probably failed")
    if size not in SIDES and not path.lower().endswith(".hgt"):
        raise InputError(f"{path} is not a raster; elevation is read from {WANTED}")
    return [tiles.raster(Tile(path, size))]


def find_rasters(elevation: PathLike | Sequence[PathLike], folder: Path) -> Sources:
    """Check and describe the rasters in some files and folders. Spools will go into `folder`."""
    paths = [elevation] if isinstance(elevation, str | os.PathLike) else elevation
    if not paths:
        raise InputError(f"the option 'elevation' is an empty list; it takes {WANTED}")
    sources, tiles = Sources(), TileReader(folder)
    for path in [os.fspath(one) for one in paths]:
        files = files_under(path) if os.path.isdir(path) else [path]
        sources[path] = [raster for file in files for raster in rasters_in_file(file, tiles)]
        if not sources[path]:
            raise InputError(f"there are no {WANTED} in {path}")
    return sources
