"""The baseline for guided searches: compiled Dijkstra on a whole graph in memory, which stops at
the end and resets only what it has touched."""

from extmem.lang.decorators import entry, hot_kernel
from extmem.lang.heap import Heap, pop, push
from extmem.lang.structs import Int32s, Int64s
from overlay.metric.searchgraph import SearchGraph
from overlay.search.dijkstra import INFINITY


@hot_kernel
def settle_up_to(graph: SearchGraph, heap: Heap, cost: Int64s, reached: Int32s, end: int) -> int:
    first_out, head, arc_cost, count = graph.first_out, graph.head, graph.cost, 1
    while heap.size:
        vertex, so_far = pop(heap)
        if vertex == end:
            break
        if so_far == cost[vertex]:
            for arc in range(first_out[vertex], first_out[vertex + 1]):
                other, offered = head[arc], so_far + arc_cost[arc]
                if offered < cost[other]:
                    reached[count] = other
                    count += cost[other] == INFINITY
                    cost[other] = offered
                    push(heap, other, offered)
    return count


@entry
def cost_between(
    graph: SearchGraph, heap: Heap, cost: Int64s, reached: Int32s, start: int, end: int
) -> int:
    heap.size, cost[start], reached[0] = 0, 0, start
    push(heap, start, 0)
    count, found = settle_up_to(graph, heap, cost, reached, end), cost[end]
    for i in range(count):
        cost[reached[i]] = INFINITY
    return found
