"""An argument of the wrong type is an `InputError`, whichever public call gets it."""

import contextlib
import inspect
from collections.abc import Iterator

import numpy as np
import pytest

import pocketroute as pr

WRONG = [None, 0, 1.5, "text", b"text", object(), [None], [[None]], {"a": None}, [1.5], True]
TIMES, WHEN = {"all": {"08:00": 20}}, "2030-01-08T08:00Z"


def sound_calls(drawn, folder):
    """Return each public call by name, with arguments that it accepts."""
    roads, start, end = drawn.roads, drawn.point["s"], drawn.point["t"]
    ends, pairs = {"start": start, "end": end}, {"pairs": [(start, end)]}
    path = {"path": drawn.path}
    methods = {
        **dict.fromkeys(("route", "cost", "alternatives"), ends),
        **dict.fromkeys(("routes", "totals"), pairs),
        **{name: {"sources": [start, end]} for name in ("table", "table_blocks")},
        **{name: {} for name in ("metric_name", "drop_caches", "overrides", "contract")},
        "clear_overrides": {},
        "clear_times": {},
        "customize": {"metric": "car"},
        "update": {"rows": [(ord("s"), ord("x"), 20)]},
        "close_road": {"point": drawn.point["p"]},
        "trip": {"stops": [start, end]},
        "match": {"trace": [start, drawn.point["x"]]},
        "isochrone": {"place": start, "seconds": 60},
        "search": {"text": "mill"},
        "describe": {"point": start},
        "nearby": {"place": start, "category": "fuel"},
        "build_oracle": {"targets": [end]},
        "import_times": {"times": TIMES, "zone": "UTC"},
        "trees": {"origins": [start], "depart": WHEN},
        "build_landmarks": {"count": 1},
    }
    pr.pack(drawn.path, folder / "packed")
    (folder / "trace").write_text("lat,lon\n1,2\n")
    functions = {
        "open": path,
        "build": {"source": ([1], [2], [3]), "path": folder / "built"},
        "verify": path,
        "convert": path | {"store": "files"},
        "pack": path | {"output": folder / "again"},
        "unpack": {"source": folder / "packed", "path": folder / "unpacked"},
        "read_trace": {"path": folder / "trace"},
        "Penalties": {"factors": {}},
        "Navigator": {"roads": roads} | ends,
        "wsgi_app": {"roads": roads},
        "Cluster": {},
    }
    return (
        {name: (getattr(roads, name), sound) for name, sound in methods.items()}
        | {name: (getattr(pr, name), sound) for name, sound in functions.items()}
        | {
            "build osm": (
                pr.build,
                {"source": drawn.folder / "drawn.osm", "path": folder / "o"},
            )
        }
        | {"update a navigator": (pr.Navigator(roads, start, end).update, {"fix": start})}
        | {"geojson": (roads.isochrone(start, seconds=9).geojson, {})}
    )


@pytest.fixture
def drawn(shortcut):
    drawn = shortcut()
    drawn.roads.customize("car")
    return drawn


def attempt(function, arguments):
    result = function(**arguments)
    if isinstance(result, Iterator):
        list(result)
    if hasattr(result, "close"):
        result.close()


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_argument_of_any_call_gives_another_exception(drawn, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls, failures = sound_calls(drawn, tmp_path), []
    methods = {name for name in vars(pr.Roads) if callable(getattr(pr.Roads, name))}
    assert {name for name in methods - calls.keys() if name[0] != "_"} == {"close", "info"}
    for name, (function, sound) in calls.items():
        drawn.roads.import_times(TIMES, zone="UTC")
        attempt(function, sound)
        for parameter in inspect.signature(function).parameters.keys() - {"asked"}:
            # As a cluster, text would be the address of one; as a name, it would add a metric.
            for wrong in (x for x in WRONG if x != "text" or parameter not in ("cluster", "name")):
                try:
                    with contextlib.suppress(pr.Error):
                        attempt(function, sound | {parameter: wrong})
                except Exception as error:
                    failures.append(f"{name}({parameter}={wrong!r}): {error!r}")
    assert not failures, "\n".join(failures)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("call", [pr.Roads.route, lambda *x, **y: pr.Navigator(*x, **y).route])
def test_via_is_a_list_of_places_or_none(drawn, call):
    roads, ends = drawn.roads, (ord("s"), ord("t"))
    assert call(roads, *ends, via=None).nodes == roads.route(*ends).nodes
    assert ord("p") in call(roads, *ends, via=np.array([ord("p"), ord("q")])).nodes
    for wrong in ord("p"), 0, b"pq", pr.Point(ord("p"), ord("q")):
        with pytest.raises(pr.InputError, match="`via` must be a list"):
            call(roads, *ends, via=wrong)


@pytest.mark.slow
def test_what_would_pass_for_something_else_is_refused(drawn):
    roads, start = drawn.roads, drawn.point["s"]
    trace = [start, drawn.point["x"]]
    refusals = {
        "`reverse` must be True or False": lambda: roads.isochrone(start, seconds=9, reverse="no"),
        "`hosts` must be a list": lambda: pr.wsgi_app(roads, hosts="maps.example"),
        "`host` must be text": lambda: pr.Server(roads, 5000),
        "`url` must be a URL": lambda: pr.publish(drawn.path, None),
        "`roads` must be a map": lambda: pr.Navigator(drawn.path, start, start),
        "`path` must be a path": lambda: pr.open("a\0b"),
        "`progress` must be a function": lambda: roads.table(trace, progress=True),
        "a stop is the index of a fix": lambda: roads.match(trace, stops=[start]),
    }
    for message, call in refusals.items():
        with pytest.raises(pr.InputError, match=message):
            call()
    with pytest.warns(UserWarning, match="the fixes are 0 to 1: 7"):
        roads.match(trace, stops=[7])
