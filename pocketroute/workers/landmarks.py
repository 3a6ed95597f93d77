"""Making a metric's landmarks, on this process's threads or in other processes."""

from collections.abc import Iterable, Iterator
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from extmem.errors import InputError
from extmem.progress import Progress, silent
from pocketroute.base import options
from pocketroute.base.parallel import chunks_of, on_threads
from pocketroute.guided.timed.build_landmarks import SummaryBuilder
from pocketroute.guided.timed.timetable import timetable_of
from pocketroute.guided.timed.tree_algorithms import ALGORITHMS, SHARED_STEPPING
from pocketroute.metrics.live import live_overlay
from pocketroute.store.cache import CacheKind
from pocketroute.store.folder import LANDMARKS
from pocketroute.store.session import Session
from pocketroute.workers.ticket import Ticket, on_processes, process_count, ticket_for

MOST_LANDMARKS = 100_000
SUMMARY_BUILDERS = CacheKind[SummaryBuilder]()


class LandmarkTask(NamedTuple):
    """What all the processes that make one set of landmarks share."""

    ticket: Ticket
    folder: Path
    landmark_count: int
    excess: float  # epsilon - 1
    algorithm: str
    threads: int  # in each process


def summarize_each(
    builder: SummaryBuilder, landmarks: list[int], algorithm: str, threads: int
) -> Iterator[int]:
    """Write summaries, with a landmark to each thread or all in one tree; yield 1 for each."""

    def write(landmark: int) -> int:
        builder.summarize(landmark, algorithm, threads)
        return 1

    return on_threads(1 if algorithm == SHARED_STEPPING else threads, write, landmarks)


def summarize(task: LandmarkTask, landmarks: list[int]) -> int:
    """Write some landmarks' summaries, in a worker process; return how many."""
    with task.ticket.opened() as (session, overlay):

        def make() -> SummaryBuilder:
            timetable = timetable_of(session, overlay)
            return SummaryBuilder(timetable, task.folder, task.landmark_count, task.excess, silent)

        builder = session.cache(SUMMARY_BUILDERS).get(make, task)
        return sum(summarize_each(builder, landmarks, task.algorithm, task.threads))


def build_landmarks(
    session: Session,
    metric: str | None,
    *,
    count: int,
    epsilon: float,
    algorithm: str,
    threads: int | None,
    processes: int,
    progress: Progress,
) -> int:
    """Check the arguments of `Roads.build_landmarks`, and make the summaries that are missing."""
    overlay = live_overlay(session, metric)
    timetable, processes = timetable_of(session, overlay), process_count(processes)
    threads = options.thread_count(1 if threads is None and processes > 1 else threads)
    if not (isinstance(epsilon, Real) and 1.001 <= epsilon <= 100):
        raise InputError(
            f"epsilon is a factor from 1.001 to 100, such as 1.1 for 10%, not {epsilon!r}"
        )
    options.one_of(algorithm, ALGORITHMS, "algorithm")
    count = options.count_within(count, "the number of landmarks", MOST_LANDMARKS)
    folder, excess = session.folder.derived_path(overlay, LANDMARKS), float(epsilon) - 1
    builder = SummaryBuilder(timetable, folder, count, excess, progress)
    with session.folder.writing():
        left = builder.begin()
    done: Iterable[int] = summarize_each(builder, left, algorithm, threads)
    if processes > 1:
        ticket = ticket_for(session, overlay, timetable)
        task = LandmarkTask(ticket, folder, count, excess, algorithm, threads)
        done = on_processes(processes, summarize, chunks_of(left, threads), task)
    with progress("summarizing landmarks", len(left)) as advance:
        for more in done:
            advance(more)
    return len(left)
