"""Reading an open map's index: opening it, checking users' arguments, and naming damage."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from extmem.errors import CorruptMap, Error, InputError
from extmem.progress import Progress, silent
from layout.graphfile import GraphFile
from overlay.search.searcher import Searcher
from pocketroute.base.options import count_within
from pocketroute.base.places import Point, checked_point
from pocketroute.gazetteer.files import Index, cached_path, derived_anew, naming_damage, open_index
from pocketroute.gazetteer.found import Found, told_apart
from pocketroute.gazetteer.index.rows import Tree
from pocketroute.gazetteer.search.results import Scored
from pocketroute.gazetteer.search.search import search
from pocketroute.store.cache import CacheKind, file_is_current
from pocketroute.store.session import Session

T = TypeVar("T")

MOST_FOUND, LONGEST_QUERY = 100, 200
INDEXES = CacheKind[Index](file_is_current)


class IndexView(NamedTuple):
    """A map's index, as one request reads it."""

    trees: list[Tree]  # one, or one for each region
    searcher: Searcher
    graph: GraphFile

    def values_under(self, prefix: bytes) -> list[bytes]:
        """Return the values of the rows of a tile. Regions that share one each have its rows."""
        rows = dict(row for tree in self.trees for row in tree.starting_with(prefix))
        return list(rows.values())


def latest_index(session: Session, progress: Progress) -> tuple[GraphFile, Index]:
    """Return the latest graph, and its index."""
    session.snapshots.refresh()
    while True:
        graph = session.snapshots.graph()
        if not graph.has_streets:
            raise InputError("a weighted graph has no names to search")
        try:
            opening = functools.partial(open_index, session.folder, graph, progress)
            return graph, session.cache(INDEXES).get(opening, graph)
        except Error:
            if session.snapshots.is_current(graph.file):  # else a rebuild removed it just now
                raise


def read_once(
    session: Session, graph: GraphFile, index: Index, reading: Callable[[IndexView], T]
) -> T:
    with session.pool as searcher, naming_damage(index):
        trees = [Tree(searcher, index.records, root) for root in index.roots]
        return reading(IndexView(trees, searcher, graph))


def read_index(
    session: Session, reading: Callable[[IndexView], T], progress: Progress = silent
) -> T:
    """Return what `reading` finds in a map's index. One in the user's cache is made again if it
    proves damaged."""
    graph, index = latest_index(session, progress)
    try:
        return read_once(session, graph, index, reading)
    except CorruptMap:
        if index.file.path != cached_path(graph):
            raise
    return read_once(session, graph, derived_anew(session.folder, graph, progress), reading)


def scored_results(
    session: Session, text: str, near: Point | None, limit: int, progress: Progress
) -> list[Scored]:
    """Check the arguments of `Roads.search`, and look the text up."""
    if not isinstance(text, str) or len(text) > LONGEST_QUERY:
        raise InputError(f"search for text of up to {LONGEST_QUERY} letters")
    near = None if near is None else checked_point(near)
    limit = count_within(limit, "the limit", MOST_FOUND)
    return read_index(session, lambda view: search(view.trees, text, near, limit), progress)


def find_names(
    session: Session, text: str, near: Point | None, limit: int, progress: Progress
) -> list[Found]:
    """Do what `Roads.search` does."""
    scored = scored_results(session, text, near, limit, progress)
    return list(told_apart((one.result for one in scored), near))


def describe_position(session: Session, point: Point, progress: Progress) -> Found | None:
    """Do what `Roads.describe` does."""
    from pocketroute.gazetteer.describe import describe

    point = checked_point(point)
    result = read_index(session, lambda view: describe(*view, point), progress)
    return result and next(told_apart([result], point))
