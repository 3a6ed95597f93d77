"""The session: all that an open map holds, and that every request is given."""

import functools
from typing import Any, TypeVar

from extmem.errors import InputError
from overlay.directions.phrasebook import Phrasebook
from pocketroute.directions.phrases import ENGLISH, Phrases, shipped_phrasebook
from pocketroute.store.cache import Cache, CacheKind
from pocketroute.store.pool import Pool
from pocketroute.store.snapshots import Snapshots

T = TypeVar("T")


class Session:
    """An open map's files, its searchers, its wording and its caches. Threads may share it."""

    def __init__(
        self,
        snapshots: Snapshots,
        pool: Pool,
        language: str = ENGLISH,
        phrases: Phrases | None = None,
    ) -> None:
        self.snapshots, self.folder, self.pool = snapshots, snapshots.folder, pool
        self.language, self.phrases = language, phrases  # the phrases of a file, if there is one
        self._caches: dict[CacheKind[Any], Cache[Any]] = {}

    @functools.cached_property
    def phrasebook(self) -> Phrasebook:
        return self.phrases.compiled() if self.phrases else shipped_phrasebook(self.language)

    def cache(self, kind: CacheKind[T]) -> Cache[T]:
        """Return this map's cache of a kind, which is made on first use and dropped on close."""
        return self._caches.get(kind) or self._caches.setdefault(kind, Cache(kind))

    def close(self) -> None:
        """Wait for the requests under way, then give back the files and the memory."""
        self.pool.close()
        self.snapshots.close()
        self._caches.clear()


class OpenMap:
    """The base of `pocketroute.Roads`, which keeps its session out of the public interface."""

    def __init__(self, session: Session) -> None:
        self._session = session


def session_of(roads: OpenMap) -> Session:
    """Return the session behind a `Roads` that a user has handed in."""
    if not isinstance(roads, OpenMap):
        raise InputError(f"`roads` must be a map that `open` returned, not {roads!r:.60}")
    return roads._session  # noqa: SLF001 - the one place where it is handed out
