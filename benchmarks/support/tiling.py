"""A large OSM file from a small one: copies side by side, with shifted ids and positions, and
joined by a few main roads across each seam."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import osmium

ID_STEP = 10**11
LINKS_PER_SEAM = 12
ID = re.compile(r"(?<![^ ,NM])([nwr])(-?\d+)")
MAIN_ROAD = re.compile(r"[T,]highway=(primary|secondary|tertiary)[, ]")
ANY_ROAD = re.compile(r"[T,]highway=")


def convert(source: Path, target: Path, file_format: str) -> None:
    with osmium.SimpleWriter(osmium.io.File(str(target), file_format), overwrite=True) as writer:
        osmium.apply(str(source), writer)


class Tiles:
    """A grid of shifted copies of one extract's OPL lines."""

    def __init__(self, lines: list[str], rows: int, columns: int) -> None:
        self.rows, self.columns = rows, columns
        self.nodes = [line.split(" ") for line in lines if line[0] == "n" and " x " not in line]
        self.others = [line.rpartition(" ") for line in lines if line[0] != "n"]
        self.ids = np.array([int(node[0][1:]) for node in self.nodes])
        self.place = np.array([(float(node[3][1:]), float(node[2][1:])) for node in self.nodes])
        self.is_main = self._is_on(MAIN_ROAD)
        if self.is_main.sum() < LINKS_PER_SEAM:
            self.is_main = self._is_on(ANY_ROAD)
        self.size = 1.02 * np.ptp(self.place[self.is_main], axis=0)
        # The grid grows to the south and east, and starts further off if it would leave the world.
        south, east = self.place[:, 0].min(), self.place[:, 1].max()
        self.place[:, 0] += max(0, -80 - (south - self.size[0] * (rows - 1)))
        self.place[:, 1] -= max(0, east + self.size[1] * (columns - 1) - 180)

    def _is_on(self, road: re.Pattern[str]) -> np.ndarray:
        """Say for each node whether it is on a way whose tags match."""
        ways = (refs for head, _, refs in self.others if head[0] == "w" and road.search(head + " "))
        return np.isin(self.ids, [int(node) for refs in ways for _, node in ID.findall(refs)])

    def copy(self, row: int, column: int) -> Iterator[str]:
        shift = ID_STEP * (row * self.columns + column)
        places = (self.place + self.size * (-row, column)).tolist()
        for number, node, (lat, lon) in zip(self.ids.tolist(), self.nodes, places, strict=True):
            yield f"n{number + shift} {node[1]} x{lon:.7f} y{lat:.7f}\n"
        for head, _, members in self.others:
            name, _, tags = head.partition(" ")
            moved = ID.sub(lambda match: f"{match[1]}{int(match[2]) + shift}", members)
            yield f"{name[0]}{int(name[1:]) + shift} {tags} {moved}\n"

    def seam(self, axis: int) -> list[tuple[int, int]]:
        """Return, for each strip along an axis, the main-road nodes furthest to either side."""
        ids, place = self.ids[self.is_main], self.place[self.is_main]
        strips = np.array_split(np.argsort(place[:, 1 - axis]), LINKS_PER_SEAM)
        ordered = (ids[strip[np.argsort(place[strip, axis])]] for strip in strips)
        return [(int(one[0]), int(one[-1])) for one in ordered]

    def links(self) -> Iterator[str]:
        seams, number = (self.seam(0), self.seam(1)), ID_STEP * self.rows * self.columns
        for tile in range(self.rows * self.columns):
            pairs = []
            if tile + self.columns < self.rows * self.columns:
                pairs += [(low, high + ID_STEP * self.columns) for low, high in seams[0]]
            if (tile + 1) % self.columns:
                pairs += [(high, low + ID_STEP) for low, high in seams[1]]
            for one, other in pairs:
                number += 1
                shift = ID_STEP * tile
                yield f"w{number} Thighway=trunk Nn{one + shift},n{other + shift}\n"


def tile(source: Path, target: Path, rows: int, columns: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "text.opl")
        convert(source, text, "opl,add_metadata=false")
        tiles = Tiles(text.read_text("utf-8").split("\n")[:-1], rows, columns)
        with text.open("w", encoding="utf-8") as out:
            for number in range(rows * columns):
                out.writelines(tiles.copy(*divmod(number, columns)))
            out.writelines(tiles.links())
        convert(text, target, "pbf,add_metadata=false")
