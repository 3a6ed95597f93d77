"""The entry points that the C library's shim calls, in the order of a request."""

from extmem.lang.arena import Arena, keep, take_int64s
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many
from extmem.lang.status import FULL, NO_ROOM
from layout.signs import SignReader
from overlay.directions.describe import Describer
from overlay.embedded.arguments import check_request, queries_for, style_for
from overlay.embedded.call import NEAREST, OPEN, REPLACED, ROUTE, Call
from overlay.embedded.languages import phrasebook_for
from overlay.embedded.messages import explained, head_numbered
from overlay.embedded.metrics import metric_at
from overlay.embedded.parts import read_numbered
from overlay.embedded.snapshots import current_graph, forget_all, release_own, use_current_metric
from overlay.embedded.workers import free_worker, grow_room, make_room, new_worker, worker_of
from overlay.osrm.routes import answer_route, turns_back_at_stops
from overlay.osrm.small_tables import answer_table
from overlay.osrm.waypoints import answer_nearest
from overlay.osrm.writer import Answer
from overlay.query.journey import Journey
from overlay.query.places import PlaceQuery
from overlay.query.polygons import Area

FIRST_RECORD_ROOM = 1 << 17


@entry
def check_call(call: Call) -> None:
    if call.service != OPEN:
        check_request(call)


@entry
def prepare_worker(call: Call) -> None:
    """Make the call's worker, unless it was given one."""
    if not call.worker:
        new_worker(call)
    worker = worker_of(call)
    if not len(worker.buffer.rows):
        make_room(call.host, worker, call.map.first_room)
    worker.work.timer = call.host.is_cancelled * call.options.can_cancel
    call.record_room = max(call.record_room, FIRST_RECORD_ROOM)


@entry
def take_snapshot(call: Call) -> None:
    """Bring the map up to date, and have the call keep its metric's state. This needs the lock."""
    if call.service == OPEN:
        current_graph(call)
    else:
        use_current_metric(call)


@entry
def fill_ranges(call: Call, count: int) -> None:
    """Read the ranges that the block cache asks for."""
    cache = worker_of(call).work.blocks
    for i in range(count):
        staged = cache.staging[cache.range_staged_at[i] :][: cache.range_length[i]]
        number = cache.range_file[i]
        read_numbered(call, head_numbered(call, number), number, cache.range_offset[i], staged)


@kernel
def route(call: Call, answer: Answer, arena: Arena) -> None:
    worker, options, places = worker_of(call), call.options, queries_for(call, call.places, arena)
    count = len(as_many(places, PlaceQuery))
    passes_vias = options.pass_vias != 0 and count > 2
    stops = take_int64s(arena, 2 if passes_vias else count)
    for i in range(len(stops)):
        stops[i] = i * (count - 1) if passes_vias else i
    may_turn_back = turns_back_at_stops(options.continue_straight, answer.style.mode, passes_vias)
    journey = Journey(answer.geo, Area(), places, True, may_turn_back, options.alternatives)
    answer_route(worker.work, answer, journey, worker.router, stops, worker.buffer)


@entry
def answer_call(call: Call) -> None:
    """Write the answer. Its last bytes stay in `call.out`."""
    worker, snapshot = worker_of(call), metric_at(call.snapshot)
    arena, call.out.data, call.out.sink = (
        Arena(worker.request_room),
        worker.text,
        call.host.take_text,
    )
    signs = keep(arena, SignReader(snapshot.of_graph.signs))
    describer = Describer(snapshot.geo, signs, phrasebook_for(call, arena))
    answer = Answer(snapshot.geo, describer, style_for(call, snapshot, arena), call.out)
    if call.service == ROUTE:
        route(call, answer, arena)
    elif call.service == NEAREST:
        places = queries_for(call, call.places, arena)
        answer_nearest(worker.work, answer, places, call.count, worker.buffer)
    else:
        sources, targets = (
            queries_for(call, call.places, arena),
            queries_for(call, call.targets, arena),
        )
        answer_table(worker.work, answer, worker.router, sources, targets, worker.buffer)


@entry
def recover(call: Call, status: int) -> bool:
    """Make room after a failure for want of it, and return whether to try again."""
    if status == NO_ROOM:
        grow_room(call)
    elif status == FULL:
        call.record_room *= 2
    return status in (NO_ROOM, FULL, REPLACED)


@entry
def explain(call: Call, status: int) -> int:
    """Write the message for a failure, and return the library's status."""
    return explained(call, status)


@entry
def release_snapshot(call: Call) -> None:
    """End the call's use of a snapshot. This needs the lock."""
    release_own(call)


@entry
def drop_worker(call: Call) -> None:
    free_worker(call.host, worker_of(call))
    call.worker = 0


@entry
def drop_snapshots(call: Call) -> None:
    """Close the map's files, as far as no request uses them. This needs the lock."""
    forget_all(call)
