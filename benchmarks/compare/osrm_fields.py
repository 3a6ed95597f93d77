"""The server's answers beside those of osrm-routed, for the same requests on Monaco's extract.

Run it in the benchmarks' environment: `python -m benchmarks.compare.osrm_fields monaco.osm.pbf`.
"""

import argparse
import json
import tempfile
import urllib.error
import urllib.request
from collections.abc import Iterator
from pathlib import Path

import pocketroute as pr
from benchmarks.support.bench import source_of

A, B, C = "7.4160,43.7310", "7.4320,43.7470", "7.4250,43.7400"
TRACE = "7.41337,43.72956;7.41546,43.73077;7.41862,43.73216"
RICH = "steps=true&annotations=true&overview=full"
REQUESTS = (
    f"route/v1/driving/{A};{B}",
    f"route/v1/driving/{A};{B}.json?overview=false&skip_waypoints=true",
    f"route/v1/driving/{A};{C};{B}?{RICH}&geometries=geojson",
    f"route/v1/driving/{B};{A}?{RICH}&geometries=polyline6&alternatives=true",
    f"route/v1/driving/{A};{C};{B}?steps=true&waypoints=0;2&continue_straight=true",
    f"route/v1/driving/{A};{A}?{RICH}",
    f"route/v1/driving/{A};{B}?annotations=speed,nodes&generate_hints=false",
    f"route/v1/driving/{A};{B}?bearings=90,60;&radiuses=200;unlimited&approaches=;curb&hints=;",
    "route/v1/driving/polyline(we|iG_mgl@_cB_cB)",  # 43.731,7.416 to 43.747,7.432
    f"nearest/v1/driving/{A}",
    f"nearest/v1/driving/{A}?number=3&bearings=0,90",
    f"match/v1/driving/{TRACE}?{RICH}&timestamps=0;30;60&radiuses=20;20;20",
    f"match/v1/driving/{TRACE}?waypoints=0;2&radiuses=20;20;20&gaps=ignore&tidy=false",
    f"route/v1/driving/{A}",
    f"route/v2/driving/{A};{B}",
    f"fly/v1/driving/{A};{B}",
    "x",
    "route/v1/driving/7.4,abc;7.5,43",
    f"route/v1/driving/{A};200,95",
    f"route/v1/driving/{A};{B}?colour=red",
    f"route/v1/driving/{A};{B}?steps=maybe",
    f"route/v1/driving/{A};{B}?radiuses=5",
    f"route/v1/driving/{A};{B}?bearings=400,10;",
    f"route/v1/driving/{A};{B}?exclude=cats",
    f"route/v1/driving/{A};{C};{B}?waypoints=1;2",
    f"route/v1/driving/{A};7.5,43.6?radiuses=10;10",
    f"nearest/v1/driving/{A}?number=101",
    f"match/v1/driving/{TRACE}?timestamps=9;5;1",
    "match/v1/driving/7.5,43.6;7.5001,43.6",
    f"table/v1/driving/{A};{B};{C}",
    f"table/v1/driving/{A};{B};{C}?sources=0&destinations=2;1&annotations=distance,duration",
    f"table/v1/driving/{A};{B}?fallback_speed=5&fallback_coordinate=snapped&scale_factor=2",
    f"trip/v1/driving/{A};{B};{C}?{RICH}",
    f"trip/v1/driving/{A};{B};{C}?roundtrip=false&source=first&destination=last",
    f"table/v1/driving/{A};{B}?sources=2",
    f"table/v1/driving/{A};{B}?scale_factor=0",
)
# What only some routes have, so that the two may differ by chance.
OCCASIONAL = {"lanes", "classes", "exit", "ref", "destinations", "exits", "rotary_name", "modifier"}


def fields_of(value: object, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield each path into a JSON value, with the type there."""
    is_number = type(value) in (int, float)
    yield path, "number" if is_number else type(value).__name__
    if isinstance(value, dict):
        for key in value.keys() - OCCASIONAL:
            yield from fields_of(value[key], f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from fields_of(item, f"{path}[]")


def get(url: str) -> tuple[int, dict]:
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            url, timeout=30
        )
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return response.status, json.load(response)


def count_differing(theirs: str, ours: str) -> int:
    """Print the requests that two servers answer differently, and count them."""
    differing = 0
    for request in REQUESTS:
        (status, wanted), (our_status, given) = (get(f"{url}/{request}") for url in (theirs, ours))
        missing = sorted(set(fields_of(wanted)) - set(fields_of(given)))
        if missing or (status, wanted["code"]) != (our_status, given["code"]):
            differing += 1
            print(request, wanted["code"], given["code"], missing, sep="\n  ")
    return differing


def main() -> None:
    from benchmarks.support.osrm_maps import osrm_routed, prepare

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extract", type=Path)
    extract = parser.parse_args().extract
    with tempfile.TemporaryDirectory() as folder:
        pr.build(extract, path := Path(folder, "ours"))
        with (
            osrm_routed(prepare(source_of(extract), Path(folder), "MLD"), "MLD") as (_, port),
            pr.open(path) as roads,
            pr.Server(roads, port=0) as ours,
        ):
            roads.customize("car")
            differing = count_differing(f"http://127.0.0.1:{port}", ours.url)
    print(f"{differing} of {len(REQUESTS)} answers differ in status, code, fields or types")
    raise SystemExit(bool(differing))


if __name__ == "__main__":
    main()
