"""Each service and option beside the server's, and what is refused."""

import ctypes as c
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import pocketroute as pr
from tests.sdk.library import CANCEL, Failure, Options, as_places
from tests.sdk.server import END, START, USUAL, VIA, pairs_in, places_in, served

pytestmark = pytest.mark.slow
STEPS = "steps=true&overview=full"
EVERY_ANNOTATION = (
    "datasources,weight,nodes,distance,duration,speed,congestion,congestion_numeric,maxspeed"
)


@pytest.mark.parametrize(
    ("options", "query"),
    [
        ({}, USUAL),
        ({"language": b"PT_br", "imperial": 1}, f"{USUAL}&language=pt&voice_units=imperial"),
        ({"continue_straight": 2}, f"{USUAL}&continue_straight=false"),
        ({"pass_vias": 1}, f"{USUAL}&waypoints=0;2"),
        ({"omit": 1 | 8, "overview": 2}, "overview=false&skip_waypoints=true"),
        ({"omit": 2, "geometry": 1}, f"{STEPS}&banner_instructions=false"),
        (
            {"omit": 4, "geometry": 2, "overview": 1},
            "steps=true&voice_instructions=false&geometries=geojson",
        ),
        ({"annotations": 511}, f"{USUAL}&annotations={EVERY_ANNOTATION}"),
        ({"annotations": 8 | 256}, f"{USUAL}&annotations=distance,maxspeed"),
    ],
)
def test_options(town, opened, options, query):
    assert opened.route(START, VIA, END, **options) == served(
        town, "route", [START, VIA, END], query
    )


def test_alternatives_headings_and_other_metrics(town, opened):
    several = opened.route(START, END, alternatives=2)
    assert len(several["routes"]) > 1
    assert several == served(town, "route", [START, END], f"{USUAL}&alternatives=2")
    for heading in range(0, 360, 90):
        expected = served(town, "route", [VIA, END], f"{USUAL}&bearings={heading},30;")
        assert opened.route((*VIA, heading), END, heading_range=30) == expected
        preferred = town.route(pr.Point(*VIA, heading=heading), pr.Point(*END), "car")
        assert opened.route((*VIA, heading), END)["routes"][0]["weight"] == preferred.cost / 100
    name = town.customize("foot", name="Zu Fuß 100%")
    walk = opened.route(START, VIA, END, metric=name)
    assert walk == served(town, "route", [START, VIA, END], metric=name.encode().decode("latin-1"))


def test_tables_and_nearest_roads(library, customized):
    places = [*places_in("malta-2018", 400), (36.0125, 14.3368)]  # the last must leave Comino
    with pr.open(path := customized("malta-2018")) as roads, library.open(path) as own:
        places = [
            one
            for one in places
            if served(roads, "nearest", [one], "")["waypoints"][0]["distance"] < 1500
        ]
        for place in places[:50]:
            assert own.nearest(place, 4) == served(roads, "nearest", [place], "number=4")
        sources, targets = places[:100], places[-100:]
        indices = ";".join(map(str, range(100))), ";".join(map(str, range(100, 200)))
        query = "annotations=duration,distance&sources={}&destinations={}".format(*indices)
        table = own.table(sources, targets)
        assert table == served(roads, "table", sources + targets, query)
    assert sum(row[-1] is not None for row in table["durations"]) > 90


def test_no_route_and_no_road(library, draw):
    drawn = draw("a----b" + " " * 700 + "c----d", "ab cd")
    drawn.roads.customize("car")
    a, d = drawn.point["a"], drawn.point["d"]
    with library.open(drawn.path) as own:
        with pytest.raises(Failure, match=r"1: no route from places\[1\] to places\[2\]"):
            own.route(a, a, d)
        assert own.table([a], [a, d])["distances"] == [[0, None]]
        with pytest.raises(Failure, match=r"2: places\[1\] has no fitting road within 2000 m"):
            own.route(a, (0, 0))
        with pytest.raises(Failure, match=r"2: targets\[1\] has no fitting road within 50 m"):
            own.table([a], [a, (a.lat + 0.001, a.lon)], radius_m=50)
        with pytest.raises(Failure, match=r"2: places\[0\] has no road near it that runs within"):
            own.route((*a, 0), d, heading_range=10)
        with pytest.raises(Failure, match=r"2: .*drawn.map has no metric 'Car'; make one with"):
            own.route(a, a, metric="Car")
        assert library.raw.pr_last_error()
        assert own.route(a, a)["code"] == "Ok"
        assert not library.raw.pr_last_error()


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf, 1e300, -400, 361])
def test_absurd_places_are_refused(opened, number):
    for field, place in ("lat", (number, 0)), ("lon", (0, number)), ("heading", (0, 0, number)):
        for ask in (
            lambda one: opened.route(START, one),
            lambda one: opened.nearest(one, 1),
            lambda one: opened.table([START], [one]),
        ):
            with pytest.raises(Failure, match=rf"2: \w+\[\d\].{field}"):
                ask(place)


@pytest.mark.parametrize(
    "options",
    [
        *({"radius_m": one} for one in (math.nan, -1)),
        *({"heading_range": one} for one in (math.nan, -1, 181)),
        *({name: one} for name, _ in Options._fields_[5:-1] for one in (-1, 2**31 - 1)),
        *({"language": one} for one in (b"xx", b"d", b"deutsch", b"\xff" * 5000)),
        *({"metric": one} for one in ("", "x" * 65, "x" * 2**21, b"\xff", "a\nb", "../car", None)),
        *({"size": one} for one in (0, 3, 2**40)),
    ],
    ids=lambda options: str(options)[:30],
)
def test_absurd_options_are_refused(opened, options):
    with pytest.raises(Failure, match=r"^2: ."):
        opened.route(START, END, **options)


def test_nulls_and_absurd_counts_are_refused(library, opened, path):
    raw, text, (places, two) = library.raw, c.c_char_p(), as_places([START, END])
    good = {
        "route": [opened.handle, b"car", places, two, None, c.byref(text)],
        "nearest": [opened.handle, b"car", places, two, None, c.byref(text)],
        "table": [opened.handle, b"car", places, two, places, two, None, c.byref(text)],
        "open": [bytes(path), None, c.byref(c.c_void_p())],
    }
    for name, arguments in good.items():
        for at, argument in enumerate(arguments):
            counts = [c.c_size_t(one) for one in (0, 1001, 2**32, 2**61, 2**64 - 1)]
            for wrong in counts if argument is two else [None] * (argument is not None):
                assert raw[f"pr_{name}"](*arguments[:at], wrong, *arguments[at + 1 :]) == 2
    for refused in (lambda: opened.route(START), lambda: opened.table([START] * 101, [END] * 100)):
        with pytest.raises(Failure, match="2: the number of"):
            refused()
    with pytest.raises(Failure, match="2: a route with via places has no alternatives"):
        opened.route(START, VIA, END, alternatives=1)
    raw.pr_free(None)
    assert (raw.pr_close(None), raw.pr_version().decode()) == (0, pr.__version__)


@pytest.mark.parametrize(
    "options",
    [
        {"memory": 1000},
        {"memory": 2**64 - 1},
        {"cache": 2**30},
        {"block_size": 1000},
        {"threads": -1},
        {"size": 1},
    ],
    ids=str,
)
def test_absurd_options_for_opening_are_refused(library, path, options):
    with pytest.raises(Failure, match=f"2: .*{next(iter(options))}"):
        library.open(path, **options)


@pytest.mark.parametrize("block_size", [512, 262144])
@pytest.mark.parametrize(
    ("memory", "cache"), [(2 << 20, 1), (2 << 20, 1 << 19), (1 << 32, 1 << 30)]
)
def test_extreme_sizes_give_the_same_answer(library, opened, path, block_size, memory, cache):
    with library.open(path, block_size=block_size, memory=memory, cache=cache) as own:
        assert own.route(START, VIA, END) == opened.route(START, VIA, END)


def test_options_of_an_earlier_and_of_a_later_release(opened):
    usual = opened.route(START, END)
    assert opened.route(START, END, size=Options.language.offset, language=b"de") == usual

    class Later(Options):
        _fields_ = (("more", c.c_int64),)

    for more, status in (0, 0), (1, 2):
        given = *as_places([START, END]), c.byref(Later(more=more)), c.byref(text := c.c_char_p())
        assert opened.library.raw.pr_route(opened.handle, b"car", *given) == status
        opened.library.raw.pr_free(text)


def test_a_request_can_be_cancelled_at_any_point(opened):
    right, calls = opened.route(START, END), []
    opened.route(START, END, is_cancelled=CANCEL(lambda _: calls.append(1) or 0))
    assert len(calls) > 10
    for left in range(10):
        answers = iter([0] * left + [1])
        with pytest.raises(Failure, match="130: cancelled"):
            opened.route(START, END, is_cancelled=CANCEL(lambda _, own=answers: next(own)))
        assert opened.route(START, END) == right


def test_a_request_that_waits_its_turn_can_be_cancelled(library, path):
    is_running, may_end, asked = threading.Event(), threading.Event(), iter(range(10**6))

    def hold_on(_):
        if next(asked):
            is_running.set()
            may_end.wait(60)
        return 0

    with library.open(path, threads=1) as own, ThreadPoolExecutor(1) as pool:
        first = pool.submit(own.route, START, END, is_cancelled=CANCEL(hold_on))
        assert is_running.wait(60)
        answers = iter([0, 0, 1])
        with pytest.raises(Failure, match="130"):
            own.route(START, END, is_cancelled=CANCEL(lambda _: next(answers)))
        may_end.set()
        assert first.result()["code"] == "Ok"


@pytest.mark.parametrize(
    "options", [{"threads": 8}, {"threads": 2}, {"threads": 8, "memory": 4 << 20}], ids=str
)
def test_eight_threads_give_one_threads_answers(library, customized, options):
    def answer(pair):
        try:
            return own.route(*pair)
        except Failure as failure:
            return str(failure)

    pairs = pairs_in("malta-2018", 200)
    with library.open(customized("malta-2018")) as own:
        right = list(map(answer, pairs))
    with library.open(customized("malta-2018"), **options) as own, ThreadPoolExecutor(8) as pool:
        assert list(pool.map(answer, pairs)) == right
    assert sum(isinstance(one, dict) for one in right) > 150
