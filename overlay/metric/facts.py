"""What a reader without a JSON parser must know of an overlay: the section `facts`."""

from typing import Any

import numpy as np

from extmem.lang.structs import NONE, Struct
from layout.graphfile import GraphFile
from overlay.metric.kinds import KINDS

SECTION = "facts"
MODES = b"driving cycling walking"  # in OSRM's words
DRIVING, CYCLING, WALKING = range(3)


class OverlayFacts(Struct):
    """The part of an overlay's `meta` that routing depends on. The section holds these words, and
    then the metric's name."""

    graph_id_low: int  # the first and the last eight bytes of its graph's id
    graph_id_high: int
    column: int  # of a weighted graph; else NONE
    mode: int  # the way of travelling on a street map; else NONE
    kind_on_level_one: int  # as in `overlay.metric.kinds`
    kind_above: int


def mode_of(meta: dict[str, Any]) -> int:
    """Return a street metric's way of travelling."""
    modes = meta["profile"]["modes"]
    return WALKING if "foot" in modes else CYCLING if "bicycle" in modes else DRIVING


def facts_of(graph: GraphFile, meta: dict[str, Any]) -> OverlayFacts:
    """Return the facts that an overlay's `meta` states, in any version of the format."""
    low, high = np.frombuffer(graph.file.header.id, np.int64).tolist()
    return OverlayFacts(
        graph_id_low=low,
        graph_id_high=high,
        column=NONE if graph.has_streets else graph.columns.index(meta["column"]),
        mode=mode_of(meta) if graph.has_streets else NONE,
        kind_on_level_one=KINDS[meta["overlay"]].on_level_one,
        kind_above=KINDS[meta["overlay"]].above,
    )


def section_for(graph: GraphFile, meta: dict[str, Any]) -> bytes:
    return bytes(facts_of(graph, meta)) + str(meta["name"]).encode()
