"""Pairs on a cluster. With whole maps they are dealt out by their ends, so that each worker reads
only its own targets' rows and keeps only their explored graphs."""

import io
import pickle
import zlib
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from extmem.progress import Progress, silent
from overlay.metric.overlayfile import OverlayFile
from overlay.query.snap import Snap
from pocketroute.base.parallel import chunks_of
from pocketroute.guided.batches import (
    BatchOptions,
    Pairs,
    Router,
    answers_for,
    by_end,
    router_for,
)
from pocketroute.guided.penalties import Penalties
from pocketroute.store.session import Session
from pocketroute.workers.connection import WHOLE, Cluster
from pocketroute.workers.ticket import Ticket, ticket_for

PLAIN_S, GUIDED_S = 0.0005, 0.003  # roughly, for a pair
TASK_S, TASKS_PER_WORKER = 0.5, 4


class BatchTask(NamedTuple):
    """What all the tasks of a batch share."""

    ticket: Ticket
    options: BatchOptions


class Chunk(NamedTuple):
    """The pairs of a batch that go to a worker as one task."""

    home: int  # the number of the worker that should take it
    numbers: list[int]  # the pairs' indices in the batch
    pairs: Pairs


def local_objects(session: Session, router: Router) -> list[object]:
    """List the objects that routes refer to, of which each process has its own."""
    shared: list[object] = (
        [router]
        if isinstance(router, OverlayFile)
        else [router.context.overlay, router.context.costs, router.lasting]
    )
    return [session, session.pool, *shared]


class AnswerPickler(pickle.Pickler):
    """A pickler that writes snaps as bytes, and each of the `local_objects` as its number."""

    def __init__(self, file: io.BytesIO, objects: list[object]) -> None:
        super().__init__(file)
        self._numbers = {id(one): number for number, one in enumerate(objects)}

    def persistent_id(self, value: Any) -> Any:
        return bytes(value) if type(value) is Snap else self._numbers.get(id(value))


class AnswerUnpickler(pickle.Unpickler):
    """The reverse of `AnswerPickler`, which attaches answers to this process's own objects."""

    def __init__(self, packed: bytes, objects: list[object]) -> None:
        super().__init__(io.BytesIO(packed))
        self._objects = objects

    def persistent_load(self, name: Any) -> Any:
        return Snap.from_bytes(name) if isinstance(name, bytes) else self._objects[name]


def answer_chunk(task: BatchTask, chunk: Chunk) -> bytes:
    """Answer a chunk's pairs on a worker, and pickle each answer with its index in the batch."""
    with task.ticket.opened() as (session, overlay):
        router, out = router_for(session, overlay, task.options.guided), io.BytesIO()
        found = answers_for(session, router, chunk.pairs, task.options, silent)
        answers = [(chunk.numbers[index], answer) for index, answer in found]
        AnswerPickler(out, local_objects(session, router)).dump(answers)
        return out.getvalue()


def home_of(target: Any, workers: int) -> int:
    """Return the number of a target's worker, which is the same in every process and batch."""
    return zlib.crc32(repr(target).encode()) % workers


def chunks_by_end(pairs: Pairs, workers: int, size: int) -> Iterator[Chunk]:
    """Deal the pairs out by their ends, in chunks of up to `size` that take the workers in turn."""
    shares = defaultdict[int, list[int]](list)
    for group in by_end(pairs):
        _, end = pairs[group[0]]
        shares[home_of(end, workers)] += group
    turns = (
        [Chunk(home, some, [pairs[i] for i in some]) for some in chunks_of(numbers, size)]
        for home, numbers in shares.items()
    )
    return filter(None, chain.from_iterable(zip_longest(*turns)))


def seconds_per_pair(router: Router) -> float:
    return PLAIN_S if isinstance(router, OverlayFile) else GUIDED_S


def task_for(session: Session, router: Router, options: BatchOptions) -> BatchTask:
    """Return a batch's task, with nothing left that a worker would look up: files, or the time."""
    if isinstance(router, OverlayFile):
        return BatchTask(ticket_for(session, router), options)
    penalties = router.options.penalties
    penalties = penalties if isinstance(penalties, Penalties) else Penalties(penalties)
    guided = options.guided._replace(
        penalties=penalties, avoid=router.options.avoid, depart=router.depart
    )
    ticket = ticket_for(session, router.context.overlay, router.timetable)
    return BatchTask(ticket, options._replace(guided=guided))


def on_whole_maps(
    cluster: Cluster,
    session: Session,
    router: Router,
    pairs: Pairs,
    options: BatchOptions,
) -> Iterator[list[tuple[int, Any]]]:
    """Yield each chunk's answers with their indices, from workers that have the whole map."""
    workers, objects = len(cluster.workers()), local_objects(session, router)
    size = min(TASK_S / seconds_per_pair(router), 1 + len(pairs) / workers / TASKS_PER_WORKER)
    chunks = chunks_by_end(pairs, workers, int(size))
    task = task_for(session, router, options)
    for packed in cluster.spread(answer_chunk, chunks, task, home_of=lambda chunk: chunk.home):
        yield AnswerUnpickler(packed, objects).load()


def on_regions(
    cluster: Cluster, session: Session, overlay: OverlayFile, pairs: Pairs, options: BatchOptions
) -> Iterator[list[tuple[int, Any]]]:
    """Yield lists of answers with their indices, from workers that each have a region."""
    from pocketroute.workers.partitioned import PairBatch, places_at_once

    size = places_at_once(cluster, overlay)
    for first in range(0, len(pairs), size):
        batch = PairBatch(session, overlay, pairs[first : first + size], options.radius_m)
        yield list(enumerate(batch.answers(cluster, options.wants_paths), first))


def answers_on(
    cluster: Cluster,
    session: Session,
    router: Router,
    pairs: Pairs,
    options: BatchOptions,
    progress: Progress,
) -> Iterator[tuple[int, Any]]:
    """Yield each pair's index and answer from a cluster, in any order."""
    if isinstance(router, OverlayFile) and cluster.scheme != WHOLE:
        parts = on_regions(cluster, session, router, pairs, options)
    else:
        cluster.need_whole_map("a request's own costs or limits")
        parts = on_whole_maps(cluster, session, router, pairs, options)
    with progress("routing", len(pairs)) as advance:
        for part in parts:
            yield from part
            advance(len(part))
