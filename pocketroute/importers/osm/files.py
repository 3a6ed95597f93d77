"""Telling an OpenStreetMap file's format, and reading it as OPL text.

pyosmium does the decoding in a process of its own and writes one line per object. That is
several times faster than a Python call per node, takes negative ids and unsorted files, and
puts the second core to use.
"""

import contextlib
import html
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

from extmem.blockfile import storage_errors
from extmem.errors import InputError
from extmem.packages import need
from extmem.progress import Advance
from pocketroute.base.text import CHUNK, PathLike, open_input, read_chunk, shown_name, wide_encoding

OSM_NAME = re.compile(r"\.(osm|osh|osc|pbf)(\.(gz|bz2|xz))?$", re.IGNORECASE)
XML_START = re.compile(r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*<(!?\w+)", re.DOTALL)
DELETED = re.compile(rb"<(node|way|relation)\s[^<>]*?\baction\s*=\s*['\"]delete['\"][^<>]*")
ID = re.compile(rb"\sid\s*=\s*['\"](-?\d+)")
RUNTIME_ERROR = re.compile(rb"<remark>\s*(runtime error[^<]*)")
# Overpass's `out geom` and `out center`, and those of their elements that pyosmium refuses.
GEOMETRY = re.compile(rb"<(?:nd\s[^<>]*?\blat=|center\s)")
UNREADABLE = re.compile(rb"<(?:nd(?![^<>]*\sref\s*=)|center)\b[^<>]*/>")
SUFFIXES = {"GzipFile": ".gz", "BZ2File": ".bz2"}  # the compressions that pyosmium undoes itself
# libosmium would otherwise decode ahead by hundreds of megabytes, and more with more cores.
DECODER_LIMITS = {"OSMIUM_POOL_THREADS": "2"} | {
    f"OSMIUM_MAX_{queue}_QUEUE_SIZE": "2" for queue in ("INPUT", "OSMDATA", "OUTPUT", "WORK")
}


class XmlSurvey(NamedTuple):
    """What an XML file holds besides ordinary objects."""

    deleted: dict[bytes, set[int]]  # by `node`, `way`, `relation`; JOSM has marked them so
    has_geometry: bool  # whether ways carry their nodes' positions


class Extract(NamedTuple):
    """An OpenStreetMap file in a form that pyosmium can read."""

    shown: str  # its name, for messages
    file: IO[bytes]  # the decoder's standard input, whose position tells how far it has got
    size: int  # in bytes
    format: str
    survey: XmlSurvey


def first_bytes(path: PathLike) -> bytes:
    with open_input(path) as (_, stream):
        return read_chunk(stream, path, 4096)


def root_element(start: bytes) -> str | None:
    """Return the name of the first element, if these are the first bytes of an XML file."""
    text = start.decode(wide_encoding(start) or "utf-8-sig", "replace")
    match = XML_START.match(text)
    return match and match[1]


def is_pbf(start: bytes) -> bool:
    return b"OSMHeader" in start[4:64]


def is_osm(path: PathLike) -> bool:
    if OSM_NAME.search(os.fspath(path)):
        return True
    start = first_bytes(path) if os.path.isfile(path) else b""
    return is_pbf(start) or root_element(start) in ("osm", "osmChange")


def element_chunks(path: PathLike) -> Iterator[bytes]:
    """Yield an XML file in pieces, each of which ends just before a tag."""
    with open_input(path) as (_, stream):
        rest = b""
        while chunk := read_chunk(stream, path):
            text = rest + chunk
            end = text.rfind(b"<") if len(rest) <= CHUNK and b"<" in text else len(text)
            yield text[:end]
            rest = text[end:]
        yield rest


def survey_xml(path: PathLike) -> XmlSurvey:
    """Find in an XML file what pyosmium overlooks, and refuse an answer that Overpass cut short."""
    deleted: dict[bytes, set[int]] = {}
    has_geometry = False
    for text in element_chunks(path):
        if remark := RUNTIME_ERROR.search(text):
            said = " ".join(html.unescape(remark[1].decode(errors="replace")).split())
            raise InputError(
                f"{shown_name(path)} is incomplete, because Overpass stopped early ({said:.200}); "
                "ask for a smaller area, or raise the query's timeout and maxsize"
            )
        has_geometry = has_geometry or bool(GEOMETRY.search(text))
        for element in DELETED.finditer(text) if b"delete" in text else ():
            if number := ID.search(element[0]):
                deleted.setdefault(element[1], set()).add(int(number[1]))
    return XmlSurvey(deleted, has_geometry)


def need_decoder() -> None:
    need("osmium", "reading OpenStreetMap files", ", or build the map on another machine")


@contextlib.contextmanager
def open_extract(path: PathLike, folder: Path) -> Iterator[Extract]:
    """Prepare a file for pyosmium. One that it cannot read as it is gets a copy in `folder`.

    The content tells the format. The name may be anything.
    """
    shown, start = shown_name(path), first_bytes(path)
    root = root_element(start)
    if not is_pbf(start) and root != "osm":
        what = "is neither OpenStreetMap PBF nor XML" if start else "is empty"
        if root and root.lower() in ("html", "!doctype", "head", "body"):
            what = "is an HTML page, not a map; the download probably failed"
        elif root == "osmChange":
            what = "is a change file, not a map; apply it to an extract with `osmium apply-changes`"
        raise InputError(f"{shown} {what}")
    kind, survey = ("pbf", XmlSurvey({}, False)) if is_pbf(start) else ("osm", survey_xml(path))
    with open_input(path) as (stored, stream), contextlib.ExitStack() as copies:
        suffix = "" if stream is stored else SUFFIXES.get(type(stream).__name__)
        if suffix is None or (suffix and kind == "pbf") or survey.has_geometry:
            chunks: Iterator[bytes] = iter(lambda: read_chunk(stream, shown), b"")
            if survey.has_geometry:
                chunks = (UNREADABLE.sub(b"", text) for text in element_chunks(shown))
            with storage_errors("write to", folder):
                stored, suffix = copies.enter_context(tempfile.TemporaryFile(dir=folder)), ""
                stored.writelines(chunks)
                stored.flush()
        yield Extract(shown, stored, os.fstat(stored.fileno()).st_size, kind + suffix, survey)


def opl_chunks(
    extract: Extract, what: str, advance: Advance, keys: Sequence[str] = ()
) -> Iterator[bytes]:
    """Run the decoder, and yield its output as runs of whole lines. `advance` counts the bytes of
    the extract.

    `what` is `nodes`, `ways`, or `roads` for the relations and the ways with any of the `keys`.
    """
    script = str(Path(__file__).with_name("decoder.py"))
    located = "true" if extract.survey.has_geometry else "false"
    arguments = (extract.format, what, located, *keys)
    command = [sys.executable, "-P", script, *arguments]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    environment |= DECODER_LIMITS
    position = os.lseek(extract.file.fileno(), 0, os.SEEK_SET)
    with (
        tempfile.TemporaryFile() as messages,
        subprocess.Popen(
            command, stdin=extract.file, stdout=subprocess.PIPE, stderr=messages, env=environment
        ) as child,
    ):
        try:
            assert child.stdout is not None
            rest = b""
            while chunk := child.stdout.read(CHUNK // 4):
                text, newline, rest = (rest + chunk).rpartition(b"\n")
                yield text + newline
                before, position = position, os.lseek(extract.file.fileno(), 0, os.SEEK_CUR)
                advance(position - before)
            child.wait()
        finally:
            child.kill()
        if child.returncode:
            messages.seek(0)
            reason = messages.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"cannot read {extract.shown}: {explained(reason)}")


def explained(reason: str) -> str:
    """Reword the decoder's last message for the user."""
    if re.search("truncated|EOF|no element found|unclosed token|unexpected end", reason):
        return f"it is truncated; download it again ({reason})"
    return reason or "the decoder stopped without a word"
