"""What other processes do for trees and landmarks."""

from pathlib import Path

from extmem.errors import StorageError
from extmem.progress import silent
from pocketroute.jobs import Ticket
from pocketroute.parallel import on_threads
from pocketroute.timed.summarizing import Summarizer
from pocketroute.timed.timetable import Timetable, Timetables
from pocketroute.timed.trees import Grown, Origin, trees_from


def timetable_for(ticket: Ticket, times_id: bytes) -> Timetable:
    roads, overlay = ticket.opened()
    timetable = roads._own(Timetables).of(overlay)
    if timetable.file.header.id != times_id:
        raise StorageError(f"the times of {ticket.metric!r} changed while workers were using them")
    return timetable


def grow_trees(
    ticket: Ticket, times_id: bytes, algorithm: str, threads: int, origins: list[Origin]
) -> list[Grown]:
    timetable_for(ticket, times_id)
    roads, overlay = ticket.opened()
    return list(trees_from(roads._own, overlay, origins, algorithm, threads, silent))


def summarize(
    ticket: Ticket,
    times_id: bytes,
    settings: tuple[Path, int, float],
    threads: int,
    landmarks: list[int],
) -> int:
    kept, timetable = ticket.opened()[0]._kept, timetable_for(ticket, times_id)
    if (key := (timetable, settings)) not in kept:
        kept[key] = Summarizer(timetable, *settings, silent)
    return len(list(on_threads(threads, kept[key].summarize, landmarks)))
