"""The inputs and settings of a run of the benchmarks."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

T = TypeVar("T")
Blocks: TypeAlias = Iterator[tuple[str, str]]  # the names and the Markdown of tables and plots


class Missing(Exception):
    """What a section needs and this run lacks, such as a program or a kind of input."""


class Source(NamedTuple):
    """An input file, and what the tables call it."""

    name: str
    path: Path

    @property
    def is_graph(self) -> bool:
        return ".gr" in self.path.suffixes

    @property
    def key(self) -> str:
        """The name under which what is made from this file is kept."""
        return f"{self.path.name.replace('.', '-')}-{self.path.stat().st_size}"


def source_of(path: Path, name: str = "") -> Source:
    return Source(name or path.name.partition(".osm")[0].partition(".gr")[0], path)


class Bench(NamedTuple):
    """One run's inputs, its size, and its folders."""

    named_extracts: list[Source]
    graphs: list[Source]  # an extract among them stands for its roads for cars
    addresses: list[Source]
    hills: list[tuple[Source, Path]]  # extracts and their rasters
    traces: Path | None
    is_full: bool
    work: Path
    docs: Path

    @property
    def extracts(self) -> list[Source]:
        if not self.named_extracts:
            raise Missing("an OpenStreetMap extract")
        return self.named_extracts

    @property
    def maps(self) -> Path:
        """The folder of the maps that sections share."""
        return self.work / "maps"

    @property
    def scratch(self) -> Path:
        """The folder that is a section's own while it runs."""
        return self.work / "scratch"

    def size(self, small: T, full: T) -> T:
        """Return one of two values, as the run is small or full."""
        return full if self.is_full else small


def need_programs(*names: str) -> None:
    if absent := [f"`{name}`" for name in names if not shutil.which(name)]:
        raise Missing(" and ".join(absent))
