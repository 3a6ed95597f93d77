"""A metric's landmarks as a query uses them."""

import contextlib
import functools
from pathlib import Path
from typing import Any

import numpy as np

from extmem.blockfile import BlockFile
from extmem.errors import GaveUp, InputError
from extmem.lang.arena import reserve, reserved
from extmem.packages import need
from layout.graphfile import has_shape
from overlay.guided.heuristics import MARKED
from overlay.search.bidirectional import search_both_ways
from overlay.search.dijkstra import INFINITY
from overlay.search.request import MOST_SEEDS
from overlay.timed.landmark_query import (
    LandmarkQuery,
    Summary,
    follow_marks,
    grow_ball,
    mark_routes,
)
from pocketroute.base import options
from pocketroute.guided.anytime import AnytimeSearch, Limits, SearchFactory
from pocketroute.guided.searcher import LAZY_ORACLE, GuidedSearcher, SearchSetup
from pocketroute.guided.stored import FIRST_OF_CELL, PACKED_WIDTHS, checked_first_of_cell
from pocketroute.guided.timed.build_landmarks import summary_id
from pocketroute.guided.timed.timetable import INDEX, Timetable
from pocketroute.guided.timed.tree_algorithms import new_sequence_heap
from pocketroute.store.cache import CacheKind, file_is_current
from pocketroute.store.folder import LANDMARKS, SUMMARY, is_url
from pocketroute.store.session import Session

INDEX_META = {"times": str, "period_s": int, "bits": int, "landmarks": [int]}
QUEUES = ("binary-heap", "sequence-heap")
MOST_MET, LARGEST_ARRAY = 64, 1 << 31
VERTICES_KEPT = 1 << 27  # summed over the summaries in memory, at a few bytes each


def array_in(file: BlockFile, name: str, kind: Any) -> Any:
    """Read a compressed section as an array of some numpy type."""
    need("zstandard", "reading landmarks")
    import zstandard

    try:
        data = file.read(name)
        with zstandard.ZstdDecompressor().stream_reader(data) as reader:
            return np.frombuffer(
                reader.read(min(LARGEST_ARRAY, zstandard.frame_content_size(data))), kind
            )
    except (zstandard.ZstdError, ValueError):
        raise file.damage(f"section '{name}' cannot be read") from None


def read_summary(index: BlockFile, bits: int, landmark: int) -> Summary:
    """Read a landmark's summary, and refuse one that belongs to another index."""
    file = BlockFile(index.device, index.path.with_name(str(landmark)), SUMMARY)
    if file.header.id != summary_id(index.header.id, landmark):
        raise InputError("the landmarks are being made anew; try again when that is done")
    summary = Summary(landmark, bits)
    for name in ("first_arcs", "changed_to", "tier", "top_tier"):
        setattr(summary, name, array_in(file, name, np.uint8))
    summary.change, summary.second = (
        np.cumsum(array_in(file, name, np.int64)) for name in ("change", "second")
    )
    if not len(summary.second):
        raise file.damage("it has no sample")
    return summary


class Landmarks:
    """A timetable's open landmarks. As an oracle they know nothing but a query's marks."""

    kind = MARKED

    def __init__(self, timetable: Timetable, folder: Path) -> None:
        name, advice = timetable.meta["name"], "make them with `pocketroute landmarks`"
        if is_url(str(folder)):
            raise InputError("landmarks need the map's folder; a map on a server has none")
        if not (folder / INDEX).exists():
            raise InputError(f"{name!r} has no landmarks; {advice}")
        self.timetable = timetable
        self.file = BlockFile(timetable.file.device, folder / INDEX, SUMMARY)
        self.meta = meta = self.file.read_json("meta")
        if (
            not has_shape(meta, INDEX_META)
            or meta["period_s"] < 1
            or meta["bits"] not in PACKED_WIDTHS
        ):
            raise self.file.damage("section 'meta' lacks what landmarks must state")
        if meta["times"] != timetable.file.header.id.hex():
            raise InputError(
                f"the times of {name!r} have changed since its landmarks were made; {advice}"
            )
        if missing := sum(not (folder / str(one)).exists() for one in meta["landmarks"]):
            raise InputError(f"{missing:,} of the landmarks of {name!r} are not finished; {advice}")
        self.first_of_cell = checked_first_of_cell(
            array_in(self.file, FIRST_OF_CELL, np.int64), self.file, timetable
        )
        self.count = int(self.first_of_cell[-1])
        self.is_landmark = np.isin(np.arange(self.count), meta["landmarks"]).view(np.uint8)
        self.first_in = array_in(self.file, "first_in", np.int32)
        self.tail = array_in(self.file, "tail", np.int32)
        reading = functools.partial(read_summary, self.file, meta["bits"])
        self.summary = functools.lru_cache(max(MOST_MET, VERTICES_KEPT // max(self.count, 1)))(
            reading
        )

    def prepare_for_end(self, guided: GuidedSearcher) -> None:
        """Give the guided searcher a `LandmarkQuery`, unless it has one."""
        if guided.oracle_state is None:
            guided.oracle_state = query = LandmarkQuery(
                guided.search, self.is_landmark, self.first_in, self.tail, self.meta["period_s"]
            )
            query.marks, query.marked = reserve(self.count), reserved(self.count, np.int32)
            query.sequence = new_sequence_heap(len(self.tail) + MOST_SEEDS, 0)

    def search_factory(self, wanted: int, queue: str | None) -> SearchFactory:
        """Return what makes the search of a leg that is to meet `wanted` landmarks."""
        count = options.count_within(wanted, "the number of landmarks", MOST_MET)
        queue = options.one_of(QUEUES[0] if queue is None else queue, QUEUES, "queue")
        return functools.partial(LandmarkSearch, landmarks=self, count=count, queue=queue)


class LandmarkSearch(AnytimeSearch):
    """The search of one leg along the routes of the first landmarks that it meets."""

    def __init__(
        self,
        guided: GuidedSearcher,
        setup: SearchSetup,
        limits: Limits,
        *,
        landmarks: Landmarks,
        count: int,
        queue: str,
    ) -> None:
        super().__init__(guided, setup, limits)
        self._landmarks, self._count, self._queue = landmarks, count, queue
        self._end = object()  # what the marks ruled out is to be forgotten

    def run(self) -> None:
        """Search by the landmarks. Where none leads to the end, the lazy oracle takes over."""
        with contextlib.suppress(GaveUp):
            super().run()
        if self.best.cost == INFINITY and self.bound < INFINITY:
            other = AnytimeSearch(self.guided, self.setup._replace(oracle=LAZY_ORACLE), self.limits)
            other.run()
            self.best, self.bound = other.best, other.bound

    def search_in_stages(self) -> None:
        """Do nothing: a search that does not fit in the memory is left to the lazy oracle."""

    def search(self) -> None:
        """Run the query, and take the lower bound from a plain search of the least times."""
        guided, search, met = self.guided, self.guided.search, np.empty(self._count, np.int64)
        if self.bound >= self.best.cost:
            return
        search.best, search.excess, search.epsilon = self.best.cost, 0, 1.0
        guided.oracle_state.has_sequence_heap = self._queue == "sequence-heap"
        is_over = guided.call(grow_ball, guided.oracle_state, met) < self._count
        self.bound = min(search.key, search.best)
        if not is_over:
            for landmark in met.tolist():
                guided.call(mark_routes, guided.oracle_state, self._landmarks.summary(landmark))
            guided.call(follow_marks, guided.oracle_state)
        self.take_best()
        if not is_over:
            guided.request.wants_path = False
            least = guided.call(
                search_both_ways, guided.work, self.setup.conditions.metric, guided.request
            )
            self.bound = max(self.bound, least)


OPEN_LANDMARKS = CacheKind[Landmarks](file_is_current)


def landmarks_of(session: Session, timetable: Timetable) -> Landmarks:
    """Return the landmarks of a timetable, which the session keeps open."""

    def load() -> Landmarks:
        return Landmarks(timetable, session.folder.derived_path(timetable, LANDMARKS))

    return session.cache(OPEN_LANDMARKS).get(load, timetable, timetable.meta["name"])
