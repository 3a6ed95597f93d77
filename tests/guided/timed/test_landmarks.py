"""The samples' guarantee, the queries' answers, and going on after an interruption."""

import random
import threading

import numpy as np
import pytest

import pocketroute as pr
from extmem.progress import silent
from overlay.metric.overrides import NO_OVERRIDES
from overlay.timed.window_sampling import SAMPLE_BITS
from pocketroute.guided.conditions import NO_PENALTIES, RequestCosts, conditions_for
from pocketroute.guided.penalties import Avoided
from pocketroute.guided.timed.landmarks import landmarks_of
from pocketroute.guided.timed.timetable import timetable_of
from pocketroute.guided.timed.tree_algorithms import ALGORITHMS
from pocketroute.guided.timed.trees import TreeGraph
from pocketroute.store.session import session_of
from tests.reference.guided import DAY, TimedGraph, TimedStreets
from tests.reference.streets import Extract
from tests.support.graphs import grid, nasty
from tests.support.times import for_import, moment, rush_hours
from tests.support.towns import random_town

GRAPH = grid(24, low=50, high=900)


@pytest.fixture
def jammed(tmp_path):
    chance, jams = random.Random(0), [rush_hours(slow, 1) for slow in (1.5, 3, 6)]
    pairs = zip(*(column.tolist() for column in GRAPH[:2]), strict=True)
    factors = {pair: chance.choice(jams) for pair in pairs if chance.random() < 0.5}
    pr.build(GRAPH, tmp_path / "m", cell_sizes=[32, 128])
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        roads.import_times(for_import(factors), zone="UTC", unit="ds")
        yield roads, TimedGraph(GRAPH, factors, 10)


def fields_of(data, bits):
    return np.unpackbits(data, bitorder="little").reshape(-1, bits) @ (1 << np.arange(bits))


def stored_route(landmarks, summary, vertex, second):
    """Read a landmark's route as docs/format.md says, from the last sample that covers `vertex`."""
    first_in, tail = landmarks.first_in, landmarks.tail
    first, later = (
        fields_of(one, summary.bits) for one in (summary.first_arcs, summary.changed_to)
    )
    covers = (summary.second <= second) & (summary.top_tier >= summary.tier[vertex])
    sample, route = np.flatnonzero(covers)[-1], [vertex]
    while vertex != summary.landmark:
        changes = np.flatnonzero(
            (summary.change >> SAMPLE_BITS == vertex)
            & (summary.change % (1 << SAMPLE_BITS) <= sample)
        )
        arc = later[changes[-1]] if len(changes) else first[vertex] >> 1
        route.append(vertex := int(tail[first_in[vertex] + arc]))
    return route[::-1]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("epsilon", [1.02, 1.2])
def test_a_landmarks_routes_keep_their_bound_at_any_time(jammed, epsilon, algorithm):
    (roads, reference), chance, worst = jammed, random.Random(1), 1
    roads.build_landmarks(3, epsilon=epsilon, algorithm=algorithm, threads=2)
    session = session_of(roads)
    timetable = timetable_of(session, session.snapshots.overlay(None))
    landmarks = landmarks_of(session, timetable)
    ids = next(roads.trees([1], moment(0))).nodes[
        TreeGraph(
            timetable,
            conditions_for(
                RequestCosts(timetable, timetable, NO_OVERRIDES, Avoided(), NO_PENALTIES)
            ),
            silent,
        ).before
    ]
    for landmark in landmarks.meta["landmarks"]:
        summary = landmarks.summary(landmark)
        assert np.count_nonzero(summary.top_tier == summary.top_tier[0]) < DAY / 200
        for second in [chance.randrange(5 * 3600, 20 * 3600) for _ in range(12)]:
            best = reference.costs_from(int(ids[landmark]), second)
            for vertex in chance.sample(range(len(ids)), 25):
                nodes = ids[stored_route(landmarks, summary, vertex, second)].tolist()
                worst = max(worst, reference.cost_of_walk(nodes, second) / (best[nodes[-1]] or 1))
    assert 1 <= worst <= epsilon


@pytest.mark.slow
def test_more_landmarks_answer_better_and_every_answer_is_a_route(jammed):
    (roads, reference), chance, excess = jammed, random.Random(2), {1: 0, 6: 0}
    roads.build_landmarks(30)
    for start in chance.sample(range(1, 577), 8):
        second = chance.randrange(6 * 3600, 9 * 3600)
        best = reference.costs_from(start, second)
        for end in chance.sample(range(1, 577), 15):
            for count in excess:
                route = roads.route(start, end, depart=moment(second), landmarks=count)
                assert (route.nodes[0], route.nodes[-1]) == (start, end)
                assert route.lower_bound <= best[end] <= route.cost
                assert route.cost == reference.cost_of_walk(route.nodes, second)
                assert route.cost == best[end] or not route.exact
                excess[count] += route.cost / (best[end] or 1) - bool(best[end])
    assert excess[6] < excess[1] < 0.1 * 120


@pytest.mark.slow
def test_the_sequence_heap_answers_as_the_binary_heap_does(tmp_path):
    graph, chance = grid(90, low=1000, high=90_000), random.Random(4)  # wide enough to make runs
    pr.build(graph, tmp_path / "m")
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        roads.import_times(for_import({"all": rush_hours(2, 1)}), zone="UTC", unit="ms")
        roads.build_landmarks(2, epsilon=1.5)
        pairs = [tuple(chance.sample(range(1, 8101), 2)) for _ in range(40)]
        exact = [one.cost for one in roads.totals(pairs, depart=moment(27_000))]
        for count in (1, 2, 3):
            binary, sequence = (
                [
                    x.cost
                    for x in roads.totals(pairs, depart=moment(27_000), landmarks=count, queue=q)
                ]
                for q in ("binary-heap", "sequence-heap")
            )
            assert sequence == binary
        assert sequence == exact  # it never meets a third, so it is plain Dijkstra
        with pytest.raises(pr.InputError, match="sequence-heap"):
            roads.route(1, 2, depart=moment(0), landmarks=1, queue="fibonacci")


@pytest.mark.parametrize("queue", ["binary-heap", "sequence-heap"])
@pytest.mark.parametrize("seed", range(6))
def test_nasty_graphs_and_closures_lose_no_route(tmp_path, seed, queue):
    chance, graph = random.Random(seed), nasty(seed + 20)
    graph, ids = (*graph[:2], 100 * graph[2]), range(1, int(graph[0].max()) + 1)
    arcs = [pair for pair in zip(*(x.tolist() for x in graph[:2]), strict=True) if len({*pair}) > 1]
    factors = {pair: rush_hours(chance.choice([0.5, 2, 4]), 1) for pair in arcs[::3]}
    pr.build(graph, tmp_path / "m", cell_sizes=[8, 32])
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        roads.import_times(for_import(factors), zone="UTC", unit="ds")
        roads.build_landmarks(4, epsilon=1.5)
        closed = dict.fromkeys(arcs[::40])
        pairs = [(chance.choice(ids), chance.choice(ids)) for _ in range(60)]
        exact, near = (
            roads.totals(pairs, depart=moment(25_000), penalties=closed, **asked)
            for asked in ({}, {"landmarks": 2, "queue": queue})
        )
        for best, one in zip(exact, near, strict=True):
            assert type(best) is type(one)
            assert isinstance(one, pr.NoRoute) or one.lower_bound <= best.cost <= one.cost


def test_a_town_with_turns(draw):
    chance, speeds = random.Random(3), {"all": rush_hours(4, 30), "primary": rush_hours(2, 60)}
    drawn = draw(*random_town(chance))
    reference = TimedStreets(Extract(drawn.folder / "drawn.osm"), "car", "right").ask(speeds)
    drawn.roads.customize("car")
    drawn.roads.import_times(for_import(speeds), zone="UTC")
    drawn.roads.build_landmarks(8)
    for start in chance.sample(sorted(reference.out), 6):
        for end, best in reference.times_from(start, 26_000).items():
            route = drawn.roads.route(start, end, depart=moment(26_000), landmarks=2)
            assert (route.nodes[0], route.nodes[-1]) == (start, end)
            assert route.lower_bound <= best and (route.cost == best or not route.exact)


@pytest.mark.slow
def test_making_them_goes_on_where_it_stopped(jammed, tmp_path):
    roads, stop = jammed[0], threading.Event()

    def files():
        return {path.name: path.read_bytes() for path in tmp_path.glob("m/*.landmarks/*")}

    def watch(what, done, total):
        if "landmarks" in what and done >= 3:
            stop.set()

    with pytest.raises(pr.Cancelled):
        roads.build_landmarks(10, threads=1, progress=watch, cancel=stop)
    with pytest.raises(pr.InputError, match=r"7 of the landmarks .* are not finished"):
        roads.route(1, 500, depart=moment(0), landmarks=1)
    assert roads.build_landmarks(10, processes=2) == 7
    assert roads.build_landmarks(10) == 0
    whole = files()
    damaged = next(tmp_path.glob("m/*.landmarks/[0-9]*"))
    damaged.write_bytes(damaged.read_bytes()[:5000].ljust(damaged.stat().st_size, b"x"))
    assert roads.build_landmarks(10, threads=2) == 1 and files() == whole
    roads.import_times({"all": {"08:00": 2, "12:00": 1}}, zone="UTC", unit="ds")
    assert roads.info()["metrics"]["weight"]["times"]["landmarks"] == 0
    with pytest.raises(pr.InputError, match="have changed since"):
        roads.route(1, 500, depart=moment(0), landmarks=1)
