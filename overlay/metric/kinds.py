"""The kinds of overlay, which differ in the form that they give a cell's shortcuts."""

from typing import NamedTuple

# Cell kinds: the form of the shortcuts on one level. A reduced clique lacks the shortcuts that two
# others make up. KEPT_GATES keeps each level-1 gate that a shortest path passes, and FULL
# every vertex that one does.
CLIQUE, REDUCED_CLIQUE, SKELETON, GREEDY_SKELETON, KEPT_GATES, FULL = range(6)


class OverlayKind(NamedTuple):
    """The cell kind of level 1, and that of all the levels above it."""

    on_level_one: int
    above: int


KINDS = {
    "clique": OverlayKind(CLIQUE, CLIQUE),
    "reduced-clique": OverlayKind(REDUCED_CLIQUE, REDUCED_CLIQUE),
    "skeleton": OverlayKind(SKELETON, SKELETON),
    "reduced-clique-preserved": OverlayKind(REDUCED_CLIQUE, KEPT_GATES),
    "skeleton-preserved": OverlayKind(SKELETON, KEPT_GATES),
    "skeleton-greedy": OverlayKind(GREEDY_SKELETON, GREEDY_SKELETON),
    "full": OverlayKind(FULL, FULL),
}
DEFAULT_KIND = "skeleton"
# A full overlay is a yardstick. On a large map it takes gigabytes to make.
PRACTICAL_KINDS = [name for name in KINDS if name != "full"]
# [a kind that is unpacked recursively] -> the same with the gates kept, which is unpacked directly
DIRECT_FORMS = {"reduced-clique": "reduced-clique-preserved", "skeleton": "skeleton-preserved"}
