"""Reading a trace from a file whose content tells its format."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from extmem.errors import InputError
from pocketroute.base.arguments import checked
from pocketroute.base.csvfile import CsvFile
from pocketroute.base.text import MARGIN, PathLike, shown_name, text_chunks, unfenced
from pocketroute.gps.files.fields import EXTRAS, POSITION, fix_of
from pocketroute.gps.files.geojson import from_geojson
from pocketroute.gps.files.nmea import SENTENCE, from_nmea
from pocketroute.gps.files.xml import from_xml
from pocketroute.gps.fixes import MOST_FIXES, TOO_MANY, Fix

LARGEST_MB = 128
LOOK_AHEAD = 1 << 16  # bytes in which the format shows


def from_csv(path: PathLike, chunks: Iterable[bytes]) -> Iterator[Fix]:
    csv_file = CsvFile(path, [POSITION], {}, chunks=chunks)
    column = csv_file.column | {
        role: at for role, names in EXTRAS.items() if (at := csv_file.optional(names)) is not None
    }
    for row in csv_file.rows():
        try:
            csv_file.check_width(row)
            yield fix_of({role: row.at(at) for role, at in column.items()})
        except InputError as error:
            raise csv_file.error(row, error) from None


def refuse_binary(start: bytes, shown: str) -> None:
    """Name the common formats of traces that are not text."""
    if start.startswith(b"PK\3\4"):
        raise InputError(f"{shown} is a zip archive, as KMZ is; unpack it and give the trace in it")
    if start[8:12] == b".FIT":
        raise InputError(f"{shown} is a FIT file; export it as GPX or TCX")


@checked()
def read_trace(path: PathLike) -> list[Fix]:
    """Read the fixes in the GPX, TCX, KML, GeoJSON, NMEA or CSV file `path`.

    Its content tells which it is. GPX gives its track points, or else its route points with
    Garmin's line between them, or else its waypoints. TCX gives its track points. KML gives its
    tracks, or else its lines, or else its points. GeoJSON gives the positions of its points and
    lines. NMEA gives its RMC sentences, or else its GGA ones. CSV has the columns `lat` and `lon`,
    and optionally `time`, `heading`, `speed_mps` and `accuracy`. A time is in seconds, milliseconds
    since 1970, or ISO 8601. The first fix of each later track or line has `begins_track`.

    A warning names what is left out or joined, such as other columns or several tracks. Raises
    `InputError` if the file cannot be read, is none of these, or has over 200,000 fixes.
    """
    shown, rest = shown_name(path), text_chunks(path, most_mb=LARGEST_MB)
    first = next(rest, b"")
    refuse_binary(first, shown)
    start = unfenced(first[:LOOK_AHEAD].decode(errors="replace")).lstrip(MARGIN)
    chunks = chain([first], rest)
    if start.startswith("<"):
        fixes = from_xml(chunks, shown)
    elif start.startswith("{"):
        fixes = from_geojson(chunks, shown)
    elif SENTENCE.search(start):
        fixes = from_nmea(chunks, shown)
    else:
        fixes = list(islice(from_csv(path, chunks), MOST_FIXES + 1))
    if len(fixes) > MOST_FIXES:
        raise InputError(f"{shown}: {TOO_MANY}")
    return fixes
