import json
import threading
from itertools import islice

import numpy as np
import pytest

import pocketroute as pr
from benchmarks.accuracy.drives import RECEIVERS, Drive, matched_metres, trips
from tests.support.recorded import recorded

START, END = pr.Point(0.0008, 0.0001), pr.Point(0.0127, 0.0138)


def trace_of(route, seed=0):
    return [fix for _, fix in Drive.along(route).fixes(RECEIVERS[0], np.random.default_rng(seed))]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["malta-2018", "porto"])
@pytest.mark.parametrize("every", [1, 20])
def test_noisy_drives_are_matched_to_their_roads(data, real_map, name, every):
    true = matched = found = 0
    with pr.open(real_map(name)) as roads:
        roads.customize("car")
        pairs = [row[:2] for row in recorded(data, name)]
        for seed, route in enumerate(islice(trips(roads, pairs), 3)):
            match = roads.match(trace_of(route, seed)[::every], "car")
            true, matched = true + route.distance_m, matched + matched_metres(route, match)
            found += sum(part.distance_m for part in match.routes)
    assert matched > 0.97 * true and found < 1.03 * true


def test_a_detour_is_followed_not_shortened(town):
    route = town.route(START, END, via=[pr.Point(0.0, 0.0136)], continue_straight=True)
    match = town.match(trace_of(route))
    assert [part.nodes[1:-1] for part in match.routes] == [route.nodes[1:-1]]
    assert match.confidences[0] > 0.8
    assert match.routes[0].steps[-1].type == "arrive"


def test_a_wild_fix_is_left_out(town):
    route = town.route(START, END)
    trace = trace_of(route)
    trace[50] = trace[50]._replace(lon=trace[50].lon + 0.0032)
    match = town.match(trace)
    assert match.points[50] is None
    assert [part.nodes[1:-1] for part in match.routes] == [route.nodes[1:-1]]


def test_turning_round_in_mid_road_begins_a_new_part(draw):
    drawn = draw("a" + "-" * 60 + "b", "ab")
    drawn.roads.customize("car")
    (lat, west), east = drawn.point["a"], drawn.point["b"].lon
    lons = np.linspace(west, (west + east) / 2, 20).tolist()
    match = drawn.roads.match([pr.Point(lat, lon) for lon in lons + lons[::-1]])
    assert [round(part.distance_m, -2) for part in match.routes] == [300, 300]
    assert (match.points[0].part, match.points[-1].part) == (0, 1)


def test_stops_part_the_legs(town):
    trace = trace_of(town.route(START, END))
    whole, parted = town.match(trace).routes[0], town.match(trace, stops=[40, 90]).routes[0]
    assert (len(parted.legs), parted.cost) == (3, whole.cost)
    assert parted.distance_m == pytest.approx(whole.distance_m)


def test_progress_and_cancelling(town):
    trace, stop, seen = trace_of(town.route(START, END)), threading.Event(), []

    def note(what, done, total):
        seen.append(done)
        if done > 40:
            stop.set()

    with pytest.raises(pr.Cancelled):
        town.match(trace, progress=note, cancel=stop)
    assert seen == [0, 32, 64]
    for call in (
        lambda **more: town.customize("foot", **more),
        lambda **more: town.isochrone(1, seconds=9, **more),
    ):
        with pytest.raises(pr.Cancelled):
            call(cancel=stop)
    assert list(town.info()["metrics"]) == ["car"]


def gpx(trace):
    points = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><time>2027-01-01T00:{time // 60:02.0f}:{time % 60:02.0f}Z'
        "</time></trkpt>"
        for lat, lon, time, *_ in trace
    )
    body = (
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}'


TCX_POINT = (
    "<Trackpoint><Position><LatitudeDegrees>{0.lat}</LatitudeDegrees>"
    "<LongitudeDegrees>{0.lon}</LongitudeDegrees></Position></Trackpoint>"
)
KML_LINE = "<kml><LineString><coordinates>{}</coordinates></LineString></kml>"
FORMS = {
    "gpx": lambda trace: gpx(trace).encode(),
    "gpx in UTF-16": lambda trace: gpx(trace).encode("utf-16"),
    "tcx": lambda trace: "".join(
        [
            "<TrainingCenterDatabase><Track>",
            *(TCX_POINT.format(fix) for fix in trace),
            "</Track></TrainingCenterDatabase>",
        ]
    ).encode(),
    "kml": lambda trace: KML_LINE.format(" ".join(f"{x.lon},{x.lat}" for x in trace)).encode(),
    "csv": lambda trace: (
        "".join(["Lng;Lat;Time\r\n", *(f"{x[1]};{x[0]};{x[2]}\r\n" for x in trace)])
        .replace(".", ",")
        .encode("utf-8-sig")
    ),
    "geojson": lambda trace: json.dumps(
        {"type": "LineString", "coordinates": [[x.lon, x.lat, 5] for x in trace]}
    ).encode(),
}


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("form", FORMS)
def test_files(town, tmp_path, cli, form):
    trace = trace_of(town.route(START, END))
    (tmp_path / "trace").write_bytes(FORMS[form](trace))
    status, out, messages = cli(
        "match", tmp_path / "town.map", tmp_path / "trace", "--format", "json"
    )
    assert (status, [part["nodes"] for part in json.loads(out)]) == (
        0,
        [town.match(trace).routes[0].nodes],
    )
    assert f"matched {len(trace)} of" in messages


@pytest.mark.parametrize(
    "content",
    [
        "lat,lon,time,course,speed_mps\n1,2,60,90,5\n",
        "lat,lon,time,bearing,speed_mps\n1,2,60,90,5\n",
        '<gpx><trkpt lat="1" lon="2"><time>1970-01-01T00:01:00Z</time>'
        "<course>90</course><speed>5</speed></trkpt></gpx>",
    ],
    ids=["csv with course", "csv with bearing", "gpx"],
)
def test_a_fix_keeps_its_time_heading_and_speed(tmp_path, content):
    (tmp_path / "trace").write_text(content)
    assert pr.read_trace(tmp_path / "trace") == [pr.Fix(1, 2, time=60, heading=90, speed=5)]


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("<gpx><trk>", "not valid XML"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><gpx/>', "entity"),
        ('<gpx><trkpt lat="x" lon="1"/></gpx>', "line 1: lat 'x'"),
        ('{"type": "Polygon"}', "not GeoJSON"),
        ("lat,lon\n0,0\n", "from 2 to"),
        ("lat,lon\n0,0\n0,\n", "line 3"),
        ("lat,lon,time\n0,0,5\n0,0,4\n", "fix 2 is earlier"),
        ("lat,lon\n0,0\n95,0\n", "fix 2: 95.0,0.0 is off the globe"),
        ("lat,lon\n1,1\n1,1\n", "km from the nearest road"),
    ],
)
def test_bad_files(town, tmp_path, content, message):
    (tmp_path / "trace").write_text(content)
    with pytest.raises(pr.InputError, match=message):
        town.match(tmp_path / "trace")
