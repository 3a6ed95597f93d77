"""The Python side of describing: the calls, what they hand over, and the signs of older maps."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from extmem.callbacks import Callback
from extmem.lang.status import CALLBACK_FAILED, KernelFailure
from extmem.lang.structs import Int64s
from layout.graphfile import VERSION_1_SIGNS, GraphFile
from layout.signs import SignReader, encode_page
from overlay.directions.describe import Describer, KnownLeg, list_names
from overlay.directions.phrasebook import Phrasebook
from overlay.metric.overlayfile import OverlayFile
from overlay.search.searcher import Rows, Searcher, row_type

PAGES_KEPT = 32  # of a map of format version 1, converted
END_OF_TEXT = b"\xff"


class RoadName(NamedTuple):
    """What a road is called. What it lacks is empty."""

    name: str
    ref: str


class SignConverter:
    """The callback that turns a page of signs of format version 1 into today's."""

    def __init__(self, reader: SignReader) -> None:
        self._reader, self.graph = reader, None
        self._converted: dict[bytes, bytes] = {}

    graph: GraphFile | None  # while a kernel runs

    def __call__(self, _: int) -> int:
        assert self.graph is not None
        stored = bytes(self._reader.stored)
        if stored not in self._converted:
            if len(self._converted) == PAGES_KEPT:
                del self._converted[next(iter(self._converted))]
            self._converted[stored] = encode_page(self.graph.page(VERSION_1_SIGNS, stored))
        self._reader.plain = self._converted[stored]
        return 0


class SignHost:
    """One searcher's means of running the kernels that read signs."""

    def __init__(self) -> None:
        self.reader = SignReader()
        self._converter = SignConverter(self.reader)
        self._callback = Callback(self._converter)

    @staticmethod
    def of(searcher: Searcher) -> "SignHost":
        return searcher.cached(SignHost, SignHost)

    def describer(self, overlay: OverlayFile, book: Phrasebook) -> Describer:
        return Describer(overlay.with_geometry, self.reader, book)

    def run(self, graph: GraphFile, job: Callable[[], Any]) -> Any:
        """Do a job whose kernels read a graph's signs through `reader`."""
        self.reader.signs = signs = graph.signs
        if not signs.needs_converting:
            return job()
        self.reader.convert, self._converter.graph = self._callback.address(), graph
        try:
            return job()
        except KernelFailure as failure:
            cause = self._callback.take_failure() if failure.status == CALLBACK_FAILED else None
            raise cause or failure from None
        finally:
            self._converter.graph = None


def handed_over(searcher: Searcher, size: int, struct: Any) -> tuple[Rows, list[str]]:
    """Copy out the rows and the texts that an entry of `overlay.directions.describe` has left."""
    data, kind = searcher.buffer.rows[:size].tobytes(), row_type(struct)
    rows = np.frombuffer(data, kind, searcher.buffer.count)
    return rows, list(map(bytes.decode, data[rows.nbytes :].split(END_OF_TEXT)[:-1]))


def described(
    searcher: Searcher,
    overlay: OverlayFile,
    book: Phrasebook,
    entry: Callable[..., int],
    leg: KnownLeg,
    *more: Any,
) -> int:
    """Call an entry point that describes a leg, and return the size of what it hands over."""
    host = SignHost.of(searcher)
    arguments = host.describer(overlay, book), leg, *more, searcher.buffer
    return int(host.run(overlay.graph, functools.partial(searcher.run, entry, *arguments)))


def names_of(searcher: Searcher, graph: GraphFile, edges: Int64s) -> list[RoadName]:
    """Read what each of some edges is called, given their global ids."""
    host, edges = SignHost.of(searcher), np.ascontiguousarray(edges)
    size = host.run(graph, lambda: searcher.run(list_names, host.reader, edges, searcher.buffer))
    texts = list(map(bytes.decode, searcher.buffer.rows[:size].tobytes().split(END_OF_TEXT)))
    return list(map(RoadName, texts[::2], texts[1::2]))
