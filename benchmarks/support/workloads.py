"""A map with inputs for every long command, for the benchmarks that disturb those commands."""

import os
import random
import shutil
import sys
from itertools import pairwise
from pathlib import Path

import pocketroute as pr
from pocketroute.native.libraries import LIBRARIES
from pocketroute.native.loader import load

DEPART = "2030-01-07T08:00Z"
TIMES = "class,time,factor\nall,06:00,1\nall,08:00,1.5\nall,10:00,1\n"
PROJECT = Path(pr.__file__).parents[1]


def avoidable(roads: pr.Roads, pairs: list[tuple[int, int]]) -> str:
    """Return a kind of road without which all of some pairs still have a route by car."""
    for kind in "toll", "tunnel", "ferry":
        if not any(isinstance(one, pr.Error) for one in roads.totals(pairs, avoid=kind)):
            return kind
    return "steps"


class Workload:
    """A folder with the map `m` and input files. `size` scales the number of rows in them.

    The map is built from `extract`, and `centre` is a place on its main network.
    """

    def __init__(self, folder: Path, extract: Path, centre: pr.Point, size: int, seed: int) -> None:
        load(*LIBRARIES)
        self.folder, self.extract, self.size = folder, extract.absolute(), size
        self.map, chance = folder / "m", random.Random(seed)
        pr.build(extract, self.map)
        (folder / "times.csv").write_text(TIMES)
        with pr.open(self.map) as roads:
            roads.customize("car")
            roads.import_times(folder / "times.csv", zone="UTC")
            there = sorted(roads.isochrone(centre, seconds=3600).nodes)
            back = roads.isochrone(centre, seconds=3600, reverse=True).nodes
            self.nodes = chance.choices([node for node in there if node in back], k=size)
            self.pairs = [pair for pair in pairwise(self.nodes) if pair[0] != pair[1]]
            routes = [roads.route(*pair) for pair in self.pairs[: size // 10]]
            self.longest = max(routes, key=lambda route: route.cost)
            self.arcs = sorted({arc for route in routes for arc in pairwise(route.nodes)})
            self.trace = list(self.longest.geometry)
            self.ends = self.longest.nodes[1], self.longest.nodes[-2]
            self.avoided = avoidable(roads, [self.ends, *self.pairs])
        self._write("pairs.csv", "from,to", self.pairs * 10)
        self._write("places.csv", "id", zip(self.nodes))
        self._write("few.csv", "id", zip(self.nodes[: size // 25]))
        self._write("speeds.csv", "from,to,speed", ((*arc, 7) for arc in self.arcs))
        self._write("trace.csv", "lat,lon", ((point.lat, point.lon) for point in self.trace))
        pr.pack(self.map, folder / "m.zst")

    def _write(self, name: str, header: str, rows: object) -> None:
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (self.folder / name).write_text("\n".join(lines) + "\n")

    def commands(self) -> dict[str, list[str]]:
        """Return each command's words by a name. They are to be run in a copy of the folder."""
        ends, depart = "{} {}".format(*self.ends), f"--depart {DEPART}"
        lines = {
            "customize": "customize m bicycle --threads 2",
            "route": f"route m {ends}",
            "alternatives": f"route m {ends} --alternatives 2",
            "avoid": f"route m {ends} --avoid {self.avoided}",
            "depart": f"route m {ends} {depart}",
            "pairs": "route m --pairs pairs.csv",
            "pairs, avoiding": f"route m --pairs pairs.csv --avoid {self.avoided} --epsilon 3",
            "table": "table m --sources places.csv --threads 2",
            "table -o": "table m --sources places.csv -o out.json",
            "traffic": "traffic m speeds.csv",
            "contract": "contract m",
            "match": "match m trace.csv",
            "isochrone": f"isochrone m {self.nodes[0]} --minutes 10,40 --roads",
            "search": "search m s",
            "oracle": "oracle m reverse --targets few.csv --threads 2",
            "times": "times m times.csv --zone Europe/Malta",
            "trees": f"trees m --origins few.csv {depart} -o out.csv --threads 2",
            "trees, processes": f"trees m --origins few.csv {depart} -o out.csv --processes 2",
            "landmarks": "landmarks m --count 2 --epsilon 2 --threads 2",
            "pack": "pack m -o out.zst",
            "unpack": "unpack m.zst -o new",
            "convert": "convert m --store lmdb-zstd -o new",
            "verify": "verify m",
            "sweep": "sweep m -o out --queries 20 --block-size 4096 --cache 2M --device buffered",
            "serve": "serve m --port 0",
        }
        builds = {"build": "new", "rebuild": "m"}
        return {
            name: ["build", str(self.extract), "-o", to, "--cell-sizes", "64,1024"]
            for name, to in builds.items()
        } | {name: line.split() for name, line in lines.items()}

    def copy_to(self, folder: Path) -> dict[str, object]:
        """Make `folder` a fresh copy, and return the arguments of `Popen` for a command there."""
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(self.folder, folder)
        (folder / "tmp").mkdir()
        settings = {"TMPDIR": str(folder / "tmp"), "PYTHONPATH": str(PROJECT)}
        return {"cwd": folder, "env": os.environ | settings}


def command_line(words: list[str]) -> list[str]:
    return [sys.executable, "-m", "pocketroute", *words]


def faults_in(folder: Path) -> list[str]:
    """Say what is wrong with a workload's copy after a command: leftovers, and damaged maps."""
    left = [*folder.rglob(".*"), *(folder / "tmp").iterdir()]
    faults = [f"left {path.relative_to(folder)}" for path in left]
    for path in filter(Path.exists, (folder / "m", folder / "new")):
        try:
            pr.verify(path)
        except pr.Error as error:
            faults.append(f"afterwards, {error}")
    return faults
