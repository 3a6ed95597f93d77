"""Keeping a map's snapshots current. All of this runs under the shim's lock."""

from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import address_of
from extmem.lang.text import add
from overlay.embedded.call import STORAGE_FAILED, Call, expect, give_up
from overlay.embedded.files import is_current
from overlay.embedded.graphs import GraphSnapshot, graph_at, open_graph, release_graph
from overlay.embedded.metrics import MetricSnapshot, metric_at, open_metric, release_metric

MOST_TRIES = 100  # at opening files that a writer replaces meanwhile


@kernel
def release_own(call: Call) -> None:
    """Release the snapshots that a call uses, or was opening."""
    if call.snapshot:
        release_metric(call, metric_at(call.snapshot))
    if call.graph:
        release_graph(call, graph_at(call.graph))
    call.snapshot = call.graph = 0


@kernel
def forget_all(call: Call) -> None:
    """Release the map's snapshots. Requests under way keep theirs."""
    map = call.map
    while map.first_metric:
        snapshot = metric_at(map.first_metric)
        map.first_metric = snapshot.next
        release_metric(call, snapshot)
    if map.graph:
        release_graph(call, graph_at(map.graph))
    map.graph = 0


@kernel
def current_graph(call: Call) -> GraphSnapshot:
    if not (call.map.graph and is_current(call, graph_at(call.map.graph).file)):
        forget_all(call)
        call.map.graph = address_of(open_graph(call))
    return graph_at(call.map.graph)


@kernel
def still_holds(call: Call, snapshot: MetricSnapshot) -> bool:
    """Tell whether no file of a snapshot has been replaced, and no override has expired since.

    The patch comes first: once it is gone, the overlay that it was folded into is there.
    """
    is_unexpired = snapshot.in_force.since <= call.now < snapshot.in_force.until
    return is_unexpired and is_current(call, snapshot.patch) and is_current(call, snapshot.overlay)


@kernel
def take_from_list(call: Call) -> None:
    """Move the map's snapshot of a call's metric to the call, if there is one."""
    before, address = 0, call.map.first_metric
    while address and metric_at(address).name != call.metric:
        before, address = address, metric_at(address).next
    if address and before:
        metric_at(before).next = metric_at(address).next
    elif address:
        call.map.first_metric = metric_at(address).next
    call.snapshot = address


@kernel
def refuse_missing(call: Call) -> None:
    for words in (call.map.path, b" has no metric '", call.metric):
        add(call.message, words)
    expect(call, False, b"'; make one with `pocketroute customize`")


@kernel
def use_current_metric(call: Call) -> None:
    """Make the latest state of a call's metric its `snapshot`."""
    for _ in range(MOST_TRIES):
        graph = current_graph(call)
        take_from_list(call)
        if not call.snapshot and not open_metric(call, graph):
            if is_current(call, graph.file):  # else a rebuild has removed the overlay just now
                refuse_missing(call)
        elif still_holds(call, metric_at(call.snapshot)):
            snapshot = metric_at(call.snapshot)
            snapshot.next, call.map.first_metric = call.map.first_metric, call.snapshot
            snapshot.users += 1
            return
        release_own(call)
    give_up(call, STORAGE_FAILED, b"the map's files keep changing")
