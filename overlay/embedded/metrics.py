"""Opening a metric: its overlay, its patch, and the overrides that are in force."""

import numpy as np

from extmem.blockcache import Section
from extmem.header import id_in
from extmem.lang.arena import Arena, keep, take_bytes
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import address_of, as_many, copy, load_word, memory_at, size_of, view_as
from extmem.lang.structs import Bytes, Struct, Utf8
from extmem.lang.text import Text, add
from layout.graph import root_of
from overlay.customize.partial import PartialCustomization, customize_stale_cells
from overlay.embedded.call import Call
from overlay.embedded.file import FILE_BYTES, File, take_file
from overlay.embedded.files import (
    add_hex,
    add_metric_name,
    add_tag,
    check,
    close_file,
    find_section,
    open_file,
    read_section,
    require_todays_format,
)
from overlay.embedded.graphs import FACTS, GraphSnapshot, release_graph
from overlay.embedded.holdings import Holding, allocate, allocate_arena, free_all
from overlay.embedded.parts import close_with_parts, open_parts, open_records
from overlay.embedded.workers import worker_of
from overlay.metric import costingfile, overlayfile, overrides
from overlay.metric.costingfile import are_tables, costing_bytes, take_costing
from overlay.metric.facts import DRIVING, WALKING, OverlayFacts
from overlay.metric.in_force import (
    DAWN,
    NEVER,
    InForce,
    apply_overrides,
    mark_expired_cells,
    room_for_changes,
    survey_overrides,
)
from overlay.metric.inside import Metric, MetricWithGeometry, are_records_in_order, record_total
from overlay.metric.kinds import FULL, KEPT_GATES

STRUCT_BYTES = 1 << 12
OVERLAY, PATCH = overlayfile.ROLE.encode(), overlayfile.PATCH_ROLE.encode()
SHORTCUTS, REPLACED = overlayfile.SHORTCUTS.encode(), overlayfile.REPLACED.encode()
COSTING, OVERRIDES = costingfile.SECTION.encode(), overrides.SECTION.encode()


class MetricSnapshot(Struct):
    """One state of a metric, ready to search. A request keeps it, whatever happens next."""

    users: int
    of_graph: GraphSnapshot
    name: Bytes
    overlay: File
    patch: File  # which is not open if there is none
    next: int  # the address of the map's next one, or 0
    facts: OverlayFacts
    in_force: InForce
    geo: MetricWithGeometry


@kernel
def metric_at(address: int) -> MetricSnapshot:
    return as_many(memory_at(address, size_of(MetricSnapshot)), MetricSnapshot)[0]


@kernel
def release_metric(call: Call, snapshot: MetricSnapshot) -> None:
    snapshot.users -= 1
    if snapshot.users == 0:
        close_file(call, snapshot.patch)
        close_with_parts(call, snapshot.overlay)
        release_graph(call, snapshot.of_graph)
        free_all(call.host, snapshot.overlay.holding)


@kernel
def read_facts(call: Call, snapshot: MetricSnapshot) -> OverlayFacts:
    file, graph_id = snapshot.overlay, id_in(snapshot.of_graph.file.header)
    section = read_section(call, file, FACTS)
    check(call, file, len(section) > size_of(OverlayFacts), b"it lacks what an overlay must state")
    facts = as_many(section, OverlayFacts)[0]
    is_own = (facts.graph_id_low, facts.graph_id_high) == (
        load_word(graph_id, 0),
        load_word(graph_id, 8),
    )
    check(call, file, is_own, b"it was made for another map; customize the metric again")
    check(call, file, section[size_of(OverlayFacts) :] == snapshot.name, b"it holds another metric")
    are_known = 0 <= facts.kind_on_level_one <= FULL and 0 <= facts.kind_above <= FULL
    has_kinds = are_known and facts.kind_on_level_one != KEPT_GATES
    is_sound = has_kinds and DRIVING <= facts.mode <= WALKING
    check(call, file, is_sound, b"it lacks what an overlay must state")
    return facts


@kernel
def read_overlay(call: Call, snapshot: MetricSnapshot, arena: Arena) -> Metric:
    """Return the metric with its overlay's shortcuts, and without overrides."""
    file, graph, tables = snapshot.overlay, snapshot.of_graph.graph, Arena()
    words = view_as(read_section(call, file, COSTING), np.int32)
    check(call, file, are_tables(words), b"its section 'costing' is not a profile's tables")
    allocate_arena(call.host, file.holding, costing_bytes(len(words)), tables)
    metric = keep(arena, Metric(graph, 0, take_costing(tables, words)))
    metric.overlay = open_records(call, file, SHORTCUTS, record_total(graph), arena)
    metric.version = file.number
    return metric


@kernel
def read_patch(call: Call, snapshot: MetricSnapshot, metric: Metric, arena: Arena) -> None:
    file, meta = snapshot.patch, Text(take_bytes(arena, 64))
    add(meta, b'{"overlay":"')
    add_hex(meta, id_in(snapshot.overlay.header))
    add(meta, b'"}')
    is_own = read_section(call, file, b"meta") == meta.data[: meta.length]
    check(call, file, is_own, b"it was made for another overlay; remove it")
    metric.replaced = view_as(read_section(call, file, REPLACED), np.int64)
    is_in_order = are_records_in_order(metric.graph, metric.replaced)
    check(call, file, is_in_order, b"its section 'replaced' is out of order")
    metric.patch = open_records(call, file, SHORTCUTS, len(metric.replaced), arena)


@kernel
def with_overrides(call: Call, snapshot: MetricSnapshot, stored: Metric, arena: Arena) -> Metric:
    """Return a copy of a metric with the overrides in force, but with its files' shortcuts."""
    worker, metric = worker_of(call), keep(arena, stored)
    if snapshot.in_force.row_count:
        metric.costing = keep(arena, stored.costing)
        size = room_for_changes(snapshot.in_force, metric)
        metric.changes_memory = allocate(call.host, snapshot.overlay.holding, size)
        apply_overrides(worker.work.blocks, snapshot.in_force, metric, worker.text)
    return metric


@kernel
def customize_expired(call: Call, snapshot: MetricSnapshot, stored: Metric, metric: Metric) -> None:
    """Give a metric the shortcuts of the cells in which overrides have expired."""
    worker, holding, graph = worker_of(call), snapshot.overlay.holding, metric.graph
    is_stale = allocate(call.host, holding, root_of(graph) + 1)
    every = InForce(snapshot.in_force.section, DAWN)
    mark_expired_cells(worker.work.blocks, snapshot.in_force, every, is_stale, worker.text)
    metric.recomputed = allocate(call.host, holding, call.record_room)
    bounds = allocate(call.host, holding, 8 * record_total(graph))
    metric.recomputed_bounds, metric.is_measured = view_as(bounds, np.uint32), True
    kinds = snapshot.facts.kind_on_level_one, snapshot.facts.kind_above
    customize_stale_cells(
        worker.work, PartialCustomization(stored, metric, kinds[0], kinds[1], is_stale)
    )
    metric.is_measured = False


@kernel
def read_metric(call: Call, snapshot: MetricSnapshot, arena: Arena) -> Metric:
    stored, newest, worker = read_overlay(call, snapshot, arena), snapshot.overlay, worker_of(call)
    if open_file(call, snapshot.patch, PATCH):
        read_patch(call, snapshot, stored, arena)
        newest = snapshot.patch
    found = snapshot.in_force = keep(arena, InForce(keep(arena, Section()), DAWN, NEVER))
    if find_section(newest, OVERRIDES, found.section):
        survey_overrides(worker.work.blocks, found, call.now, worker.text)
    metric = with_overrides(call, snapshot, stored, arena)
    if found.since != DAWN:
        customize_expired(call, snapshot, stored, metric)
    return metric


@kernel
def name_file(file: File, metric: Utf8, graph: File) -> None:
    add_metric_name(file.name, metric)
    add_tag(file.name, graph)


@kernel
def open_metric(call: Call, of_graph: GraphSnapshot) -> bool:
    """Open the call's metric as its `snapshot`, and return whether the map has it."""
    holding, arena = Holding(), Arena()
    allocate_arena(call.host, holding, 2 * FILE_BYTES + STRUCT_BYTES, arena)
    kept, name = keep(arena, holding), take_bytes(arena, len(call.metric))
    overlay, patch = take_file(arena, kept), take_file(arena, kept)
    snapshot = keep(arena, MetricSnapshot(1, of_graph, name, overlay, patch))
    call.snapshot, of_graph.users = address_of(snapshot), of_graph.users + 1
    copy(name, call.metric)
    name_file(overlay, name, of_graph.file)
    add(overlay.name, b".overlay")
    if not open_file(call, overlay, OVERLAY):
        return False
    require_todays_format(call, overlay)
    open_parts(call, overlay)
    name_file(patch, name, of_graph.file)
    add_tag(patch.name, overlay)
    add(patch.name, b".patch")
    snapshot.facts = read_facts(call, snapshot)
    geo = MetricWithGeometry(read_metric(call, snapshot, arena))
    geo.boxes, geo.shapes, geo.ids = of_graph.boxes, of_graph.shapes, of_graph.ids
    snapshot.geo = keep(arena, geo)
    return True
