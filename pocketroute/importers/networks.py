"""Telling what kind of input a network is given as, reading it, and laying it out."""

import contextlib
import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.header import MAX_FILE_SIZE
from extmem.packages import need
from extmem.progress import Progress
from layout.build.partition import check_cell_sizes, default_cell_sizes
from layout.build.sections import Sections
from layout.build.weighted import lay_out
from layout.network import MAX_COLUMNS, Coordinates, Network
from pocketroute.base.arguments import is_path
from pocketroute.base.memory import give_back_memory
from pocketroute.base.options import one_of
from pocketroute.base.text import PathLike, line_chunks, rereadable
from pocketroute.importers import dimacs, edgelists
from pocketroute.importers.arrays import DEFAULT_COLUMN, arcs_of, positions_of
from pocketroute.importers.osm.files import is_osm, need_decoder
from pocketroute.native.libraries import BUILDER, DEVICE, PLACES
from pocketroute.native.loader import load
from pocketroute.store.folder import INDEX_ID, check_metric_name

DIMACS_NAME = re.compile(r"\.(gr|co)(\.(gz|bz2|xz))?$", re.IGNORECASE)
DIMACS_LINE = re.compile(rb"^[ \t]*p[ \t]+(sp|aux)[ \t]", re.IGNORECASE | re.MULTILINE)


class BuildOptions(NamedTuple):
    """The options of `build` that say how to read its source and partition it."""

    cell_sizes: Sequence[int] | None
    coordinates: Any
    columns: Sequence[str] | None
    two_way: bool
    bbox: Sequence[float] | None
    driving_side: str | None
    memory: int | str | None
    compact: bool = False
    elevation: PathLike | Sequence[PathLike] | None = None
    places: bool = True
    file_limit: int = MAX_FILE_SIZE

    def refuse(self, names: Sequence[str], input_kind: str) -> None:
        """Raise an error if any of the named options is set: they do not apply to this input."""
        for name in names:
            if getattr(self, name) is not None and getattr(self, name) is not False:
                raise InputError(f"the option '{name}' does not apply to {input_kind}")


class LaidOut(NamedTuple):
    """The sections of a graph's file, and for a street map those of its index."""

    graph: Sections
    places: Sections | None = None


def is_dimacs(path: PathLike) -> bool:
    if DIMACS_NAME.search(os.fspath(path)):
        return True
    return os.path.isfile(path) and DIMACS_LINE.search(next(line_chunks(path))) is not None


def read_arcs(source: Any, columns: Sequence[str] | None, progress: Progress) -> Network:
    """Read a graph from arrays, an edge list, a DIMACS file or a dict of DIMACS files."""
    if isinstance(source, Mapping):
        if not source or not all(map(is_path, source.values())):
            raise InputError("a dict of inputs must map column names to DIMACS files")
        return dimacs.read_graphs({check_metric_name(k): v for k, v in source.items()}, progress)
    if not is_path(source):
        return arcs_of(source).network()
    if is_dimacs(source):
        return dimacs.read_graphs({DEFAULT_COLUMN: source}, progress)
    return edgelists.read_edge_list(source, columns, progress).network()


def read_coordinates(source: Any, network: Network, progress: Progress) -> Coordinates:
    """Read a network's coordinates from arrays, a DIMACS file or a CSV file."""
    if not is_path(source):
        return positions_of(source).coordinates(network.ids)
    with rereadable(source) as path:
        if is_dimacs(path):
            return dimacs.read_coordinates(path, network.ids, progress)
        return edgelists.read_positions(path, progress).coordinates(network.ids)


def read_network(source: Any, options: BuildOptions, progress: Progress) -> Network:
    """Read a weighted graph, and apply the options `columns`, `two_way` and `coordinates`."""
    network = read_arcs(source, options.columns, progress)
    names = network.columns if options.columns is None else options.columns
    columns = {
        check_metric_name(name): network.columns[one_of(name, network.columns, "column")]
        for name in names
    }
    if not 1 <= len(columns) <= MAX_COLUMNS:
        raise InputError(f"a map has 1 to {MAX_COLUMNS} weight columns, not {len(columns)}")
    if options.two_way:
        for cost in columns.values():
            cost[0::2] = cost[1::2] = np.minimum(cost[0::2], cost[1::2])
    network = network._replace(columns=columns, arc_count=network.arc_count * (1 + options.two_way))
    if options.coordinates is None:
        return network
    return network._replace(coordinates=read_coordinates(options.coordinates, network, progress))


def osm_files(source: Any) -> list[PathLike]:
    """Return the source's OpenStreetMap files, or none if it is a weighted graph."""
    paths = list(source) if isinstance(source, list | tuple) else [source]
    if not paths or not all(map(is_path, paths)):
        return []
    if len(paths) > 1 and not any(map(is_osm, paths)):
        raise InputError("give each of several graphs its own name: time=x-t.gr distance=x-d.gr")
    return paths if len(paths) > 1 or is_osm(paths[0]) else []


def sections_of(source: Any, options: BuildOptions, folder: Path, progress: Progress) -> LaidOut:
    """Read a source of any kind, partition it, and return the sections of its files.
    Spools go into `folder`, and have no names.

    A pipe is copied first: telling a file's kind reads it, and an extract is read several times.
    """
    with contextlib.ExitStack() as copies:
        if is_path(source):
            source = copies.enter_context(rereadable(source))
        elif isinstance(source, list | tuple) and all(map(is_path, source)):
            source = [copies.enter_context(rereadable(path)) for path in source]
        return laid_out(source, options, folder, progress)


def street_sections(
    paths: Sequence[PathLike],
    options: BuildOptions,
    sizes: Sequence[int] | None,
    folder: Path,
    progress: Progress,
) -> LaidOut:
    """Read OpenStreetMap files and lay them out, within the option `memory`."""
    need_decoder()
    need("zstandard", "building a street map")
    need("bitarray", "building a street map")
    from layout.build.seal import graph_id
    from layout.build.street_order import street_cell_sizes
    from layout.build.streets import lay_out_streets
    from pocketroute.importers.elevation.files import find_rasters
    from pocketroute.importers.elevation.heights import with_heights
    from pocketroute.importers.osm.budget import Budget
    from pocketroute.importers.osm.network import read_streets

    side = options.driving_side and one_of(options.driving_side, ("left", "right"), "side")
    sources = {} if options.elevation is None else find_rasters(options.elevation, folder)
    reader_bytes = max((raster.memory for own in sources.values() for raster in own), default=None)
    budget = Budget(options.memory, folder, sizes, reader_bytes)
    streets, index = read_streets(paths, options.bbox, side, options.places, budget, progress)
    streets.meta[INDEX_ID] = graph_id(index, options.file_limit).hex()
    give_back_memory()
    if sources:
        streets = with_heights(streets, sources, folder, progress)
        del sources  # and with them the tiles that were unpacked
        give_back_memory()
    sizes = sizes or street_cell_sizes(len(streets.vertices))
    return LaidOut(lay_out_streets(streets, sizes, options.compact, folder, progress), index)


def laid_out(source: Any, options: BuildOptions, folder: Path, progress: Progress) -> LaidOut:
    """Do the work of `sections_of`, on files that can be read again."""
    if sys.maxsize < 2**32 or np.lib.NumpyVersion(np.__version__) < "2.0.0":
        raise InputError("building a map needs a 64-bit Python and numpy 2 or later")
    sizes = None if options.cell_sizes is None else check_cell_sizes(options.cell_sizes)
    paths = osm_files(source)
    # On first use, a second core compiles what `customize` will need.
    load(BUILDER, DEVICE, *[PLACES] * bool(paths))
    if paths:
        options.refuse(("coordinates", "columns", "two_way"), "OpenStreetMap data")
        return street_sections(paths, options, sizes, folder, progress)
    options.refuse(("bbox", "driving_side", "memory", "compact", "elevation"), "a weighted graph")
    network = read_network(source, options, progress)
    return LaidOut(
        lay_out(network, sizes or default_cell_sizes(len(network.ids)), folder, progress)
    )
