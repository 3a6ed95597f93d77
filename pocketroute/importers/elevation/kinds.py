"""How each class of ways lies on the terrain."""

from collections.abc import Iterable

import numpy as np

from extmem.spool import Rows
from layout.streetnetwork import Tags
from pocketroute.base import osmtags

STEPS, PATH, ROAD, FERRY = range(4)  # the forms of ways
KIND = np.dtype(
    [
        ("form", np.int8),
        ("rank", np.int8),  # as in `osmtags.RANK`, but a slip road has that of a side street
        ("is_structure", np.bool_),  # whether it leaves the ground: a bridge, tunnel, pier or ferry
    ]
)
LOWEST_RANK = len(osmtags.ROAD_GROUPS) - 1


def form_of(highway: str) -> int:
    if highway in osmtags.CROSSINGS:
        return FERRY
    if highway in ("steps", "elevator"):
        return STEPS
    return ROAD if osmtags.RANK[highway] <= osmtags.RANK["track"] else PATH


def kind_of_class(tags: Tags) -> tuple[int, int, bool]:
    """Return a row of `KIND`. Class 0, which has no tags and no way, gets that of a path."""
    highway = tags.get("highway", "path")
    form, rank = form_of(highway), osmtags.RANK["road" if highway.endswith("_link") else highway]
    is_tagged = any(tags.get(key, "no") != "no" for key in ("bridge", "tunnel"))
    return form, rank, is_tagged or form == FERRY or highway == "pier"


def kinds_of_classes(classes: Iterable[Tags]) -> Rows:
    """Return [class] -> its `KIND`."""
    return np.fromiter(map(kind_of_class, classes), KIND)


def importance(kinds: Rows) -> Rows:
    """Return how much some ways count where they disagree about a junction's height. It doubles
    with each rank."""
    return 1 << (LOWEST_RANK - kinds["rank"].astype(np.int64))
