"""A worker: the caches and the workspace for one request at a time."""

from extmem.cache_layout import (
    blob_cache_bytes,
    block_cache_bytes,
    take_blob_cache,
    take_block_cache,
)
from extmem.lang.arena import Arena, keep, take_bytes
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import address_of, as_many, memory_at, require, size_of
from extmem.lang.structs import Bytes, Struct
from overlay.embedded.call import OVER_BUDGET, Call, Host
from overlay.embedded.file import FILE_BYTES, File, take_file
from overlay.embedded.holdings import Holding, allocate, allocate_arena, free_all
from overlay.query.paths import Router
from overlay.query.seeds import ENDS_BYTES, take_ends
from overlay.search.request import REQUEST_BYTES, take_request
from overlay.search.shares import PASSAGE_BYTES, SMALL_CELL_BYTES, cache_shares
from overlay.search.workspace import RowBuffer, SearchStats, Workspace

TEXT_BYTES = 1 << 14  # of an answer, before they go to the host
REQUEST_ROOM = 1 << 18  # for a request's places, phrases and options
STRUCT_BYTES = 1 << 12
ROOM_PARTS = 4  # the two arenas have one each, and the buffer the rest
SLACK_BYTES = 1 << 12  # for what allocating adds


class Worker(Struct):
    """One thread's memory."""

    holding: Holding  # of all but the room
    room_holding: Holding  # of the workspace's arenas and the buffer, which grow
    work: Workspace
    router: Router
    buffer: RowBuffer
    request_room: Bytes
    text: Bytes
    part: File  # the one at hand


@kernel
def worker_of(call: Call) -> Worker:
    return as_many(memory_at(call.worker, size_of(Worker)), Worker)[0]


@kernel
def make_room(host: Host, worker: Worker, size: int) -> None:
    """Give a worker new arenas of `size` bytes, and a buffer."""
    work, worker.buffer.rows = worker.work, worker.text[:0]
    free_all(host, worker.room_holding)
    allocate_arena(host, worker.room_holding, size, work.scratch)
    allocate_arena(host, worker.room_holding, size, work.notes)
    worker.buffer.rows = allocate(host, worker.room_holding, (ROOM_PARTS - 2) * size)


@kernel
def grow_room(call: Call) -> None:
    """Double a worker's room after it has run out, as far as the map's budget allows."""
    size = len(worker_of(call).work.scratch.memory)
    more = min(size, (call.spare_bytes - SLACK_BYTES) // ROOM_PARTS)
    require(8 * more > size, OVER_BUDGET)
    make_room(call.host, worker_of(call), size + more)


@kernel
def new_worker(call: Call) -> None:
    """Give a call a worker of its own."""
    block_size, holding, arena = call.map.block_size, Holding(), Arena()
    blocks, passages, cells = cache_shares(call.map.cache_bytes, block_size)
    size = block_cache_bytes(blocks, block_size, False) + REQUEST_BYTES + ENDS_BYTES + STRUCT_BYTES
    size += blob_cache_bytes(cells, SMALL_CELL_BYTES) + blob_cache_bytes(passages, PASSAGE_BYTES)
    allocate_arena(call.host, holding, size + REQUEST_ROOM + TEXT_BYTES + FILE_BYTES, arena)
    work = keep(arena, Workspace(take_block_cache(arena, blocks, block_size, False)))
    work.decoded = take_blob_cache(arena, cells, SMALL_CELL_BYTES)
    work.passages = take_blob_cache(arena, passages, PASSAGE_BYTES)
    work.scratch, work.notes = keep(arena, Arena()), keep(arena, Arena())
    work.stats, work.blocks.callback = keep(arena, SearchStats()), call.host.read_ranges
    worker = keep(arena, Worker(keep(arena, holding), keep(arena, Holding()), work))
    worker.router = keep(arena, Router(take_ends(arena), take_request(arena)))
    worker.buffer = keep(arena, RowBuffer())
    worker.request_room, worker.text = (
        take_bytes(arena, REQUEST_ROOM),
        take_bytes(arena, TEXT_BYTES),
    )
    worker.part = take_file(arena, worker.holding)
    call.worker = address_of(worker)


@kernel
def free_worker(host: Host, worker: Worker) -> None:
    free_all(host, worker.room_holding)
    free_all(host, worker.holding)
