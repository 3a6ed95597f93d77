"""Work on a map in other processes. Each opens the map once, and insists on the caller's state."""

import functools
import multiprocessing
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any, NamedTuple

from extmem.errors import StorageError
from overlay.overlayfile import OverlayFile
from pocketroute import options
from pocketroute.parallel import in_order

WORKER_CACHE = "32M"
MOST_PROCESSES = 256

_opened: dict[str, Any] = {}
_opening = threading.Lock()


class Ticket(NamedTuple):
    """All that a worker needs to find one state of a metric."""

    source: str
    metric: str
    file_ids: tuple[bytes, ...]

    def opened(self) -> tuple[Any, OverlayFile]:
        from pocketroute.roads import open

        with _opening:
            if self.source not in _opened:
                _opened[self.source] = open(self.source, WORKER_CACHE)
        roads = _opened[self.source]
        overlay = roads._snapshots.overlay(self.metric)
        if self != ticket_for(self.source, overlay):
            raise StorageError(f"{self.metric!r} changed while workers were using it; try again")
        return roads, overlay


def ticket_for(source: str, overlay: OverlayFile) -> Ticket:
    return Ticket(source, overlay.meta["name"], tuple(file.header.id for file in overlay.files))


def process_count(processes: int) -> int:
    return options.count_within(processes, "the number of processes", MOST_PROCESSES)


def on_processes(
    count: int, work: Callable[..., Any], items: Iterable[Any], *given: Any
) -> Iterator[Any]:
    """`work(*given, item)` for each item, in order."""
    context = multiprocessing.get_context("spawn")
    try:
        with ProcessPoolExecutor(count, context) as executor:
            yield from in_order(executor, count, functools.partial(work, *given), items)
    except BrokenExecutor:
        raise StorageError(
            "a worker process died: it ran out of memory, or the script that started it lacks "
            '`if __name__ == "__main__":`'
        ) from None
