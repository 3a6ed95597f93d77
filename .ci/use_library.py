"""Prints what an app gets from the Python API, for `.ci/devices` to compare between platforms.

Its arguments are a map of Malta with the metric `skeleton`, and two positions.
"""

import contextlib
import runpy
import shutil
import sys
import tempfile
import zlib
from itertools import pairwise
from pathlib import Path
from wsgiref.util import setup_testing_defaults

import pocketroute as pr

METRIC = "skeleton"
POCKET = pr.Point(35.916039, 14.403031)  # no route leaves its nearest road
ROOT = Path(__file__).parents[1]
# By its path: with the checkout on sys.path, that would be imported instead of the wheel.
Files = runpy.run_path(str(ROOT / "tests/support/servers.py"))["Files"]


def follow(roads, start, end):
    navigator = pr.Navigator(roads, start, end, METRIC)
    for second, point in enumerate(navigator.route.geometry[:150:3]):
        guidance = navigator.update(pr.Fix(point.lat, point.lon, 5 * second))
        print(guidance.step.instruction, guidance.rerouted)


def ask_with_conditions(roads, start, end):
    usual = roads.route(start, end, METRIC)
    lat, lon = usual.geometry[len(usual.geometry) // 2]
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ring = [[lon + east / 1000, lat + north / 1000] for east, north in corners]
    jams = dict.fromkeys(pairwise(usual.nodes[20:60]), 5)
    print(roads.route(start, end, METRIC, penalties=jams).cost)
    print(roads.route(start, end, METRIC, avoid={"type": "Polygon", "coordinates": [ring]}).cost)


def ask_for_many(roads, start, end):
    print(roads.table([start, POCKET, end], metric=METRIC).costs.tolist())
    print(len(roads.isochrone(start, METRIC, seconds=120).geojson(roads=True)["features"]))


def find_places(roads, start, end):
    for text in ("t", "triq is-sur 12, fgura", "Republik St Floriana", "hsbc", "35.9 14.5"):
        print(roads.search(text, near=start, limit=3))
    print(roads.describe(start), roads.describe(end), roads.nearby(start, "food", METRIC))
    with tempfile.TemporaryDirectory() as folder:  # a map of release one gets its index here
        pr.unpack(ROOT / "tests/release_one/stored/town.pack", folder)
        pr.upgrade(folder)
        with pr.open(folder) as old:
            print(old.search("maple av"))


def change_speeds(roads, start, end):
    arcs = pairwise(roads.route(start, end, METRIC).nodes[1:-1])
    roads.update([(*arc, 7) for arc in arcs], METRIC, expires="2100-01-01T00:00Z")
    print(roads.overrides(METRIC), roads.cost(start, end, METRIC))
    print(roads.clear_overrides(METRIC), roads.cost(start, end, METRIC))


def ask_the_server(roads, start, end):
    places = f"{start.lon},{start.lat};{end.lon},{end.lat}"
    app = pr.wsgi_app(roads)
    for service, query in (
        ("route", "steps=true&annotations=true"),
        ("table", ""),
        ("nearest", ""),
    ):
        request = {"PATH_INFO": f"/{service}/v1/{METRIC}/{places}", "QUERY_STRING": query}
        setup_testing_defaults(request)
        print(zlib.crc32(b"".join(app(request, lambda status, headers: print(status)))))


def route_by_url(folder, start, end):
    with (
        contextlib.closing(Files(folder.parent)) as server,
        pr.open(f"{server.url}/{folder.name}", timeout_s=120) as roads,
    ):
        route = roads.route(start, end, METRIC)
        print(route.cost, route.nodes)


def main():
    path = Path(sys.argv[1]).absolute()
    start, end = (pr.Point(*map(float, text.split(","))) for text in sys.argv[2:])
    with (
        tempfile.TemporaryDirectory(dir=path.parent) as scratch,
        pr.open(shutil.copytree(path, Path(scratch, "copy"))) as roads,
    ):
        uses = follow, ask_with_conditions, ask_for_many, find_places, change_speeds
        for use in (*uses, ask_the_server):
            use(roads, start, end)
    with tempfile.TemporaryDirectory(dir=path.parent) as www:
        pr.publish(path, www)
        for folder in (path, Path(www)):
            route_by_url(folder, start, end)


main()
