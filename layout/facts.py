"""What a reader without a JSON parser must know of a graph: the section `facts`."""

from typing import Any

from extmem.lang.structs import Struct

SECTION = "facts"


class GraphFacts(Struct):
    """The part of a graph's `meta` that routing depends on. The section holds these words."""

    level_count: int
    has_streets: bool
    drives_left: bool
    is_compact: bool
    has_heights: bool


def facts_of(meta: dict[str, Any]) -> GraphFacts:
    """Return the facts that a graph's `meta` states, in any version of the format."""
    return GraphFacts(
        level_count=len(meta["levels"]),
        has_streets="streets" in meta,
        drives_left=meta.get("streets", {}).get("driving_side") == "left",
        is_compact=meta.get("compact") is True,
        has_heights=meta.get("heights") is True,
    )
