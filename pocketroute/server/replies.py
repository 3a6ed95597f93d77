"""An answer as HTTP. All of it is written before any is sent, so an error has its own status."""

import json
import os
from collections.abc import Iterable, Iterator
from http import HTTPStatus
from typing import IO, Any, NamedTuple
from wsgiref.types import StartResponse, WSGIEnvironment

from pocketroute.base.pieces import JsonObject, json_pieces, spool_file

Json = dict[str, Any]
JSON = "application/json; charset=UTF-8"
COMPACT = json.JSONEncoder(separators=(",", ":"))
PIECE_BYTES = 1 << 16
USUAL_HEADERS = (("X-Content-Type-Options", "nosniff"), ("Cache-Control", "no-cache"))


class Reply(NamedTuple):
    """An HTTP response: its body, media type, status and further headers."""

    body: bytes | IO[bytes]
    kind: str = JSON
    status: int = 200
    headers: tuple[tuple[str, str], ...] = ()


def refusal_body(code: str, message: str) -> bytes:
    return COMPACT.encode({"code": code, "message": message}).encode()


def members_text(members: Json) -> bytes:
    """Return the members of an object as JSON, each after a comma."""
    return b"," + COMPACT.encode(members)[1:-1].encode() if members else b""


def spooled(pieces: Iterable[str]) -> IO[bytes]:
    """Write a text into a temporary file."""
    file = spool_file()
    try:
        for piece in pieces:
            file.write(piece.encode())
        file.flush()
    except BaseException:
        file.close()
        raise
    return file


def spooled_json(parts: Iterable[Json]) -> IO[bytes]:
    """Write one JSON object, with the members of all the parts, into a temporary file."""
    return spooled(json_pieces(JsonObject(parts), COMPACT))


def pieces_of(body: bytes | IO[bytes]) -> Iterator[bytes]:
    """Yield a body from its start, and close it if it is a file."""
    if isinstance(body, bytes):
        yield body
        return
    with body:
        body.seek(0)
        while piece := body.read(PIECE_BYTES):
            yield piece


def send(reply: Reply, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
    """Start the response, and return its body for the WSGI server.

    A server that takes a file can send it to a slow client with no thread waiting.
    """
    body = reply.body
    size = len(body) if isinstance(body, bytes) else body.seek(0, os.SEEK_END)
    headers = [("Content-Type", reply.kind), ("Content-Length", str(size)), *USUAL_HEADERS]
    start_response(f"{reply.status} {HTTPStatus(reply.status).phrase}", [*headers, *reply.headers])
    is_wanted = environ["REQUEST_METHOD"] != "HEAD"
    if isinstance(body, bytes):
        return [body] * is_wanted
    if not is_wanted:
        body.close()
        return []
    body.seek(0)
    wrapper = environ.get("wsgi.file_wrapper")
    return wrapper(body, PIECE_BYTES) if wrapper else pieces_of(body)
