"""Which files go into a copy of a map, and the notes about those that do not."""

import warnings
from collections.abc import Collection
from typing import NamedTuple

from extmem.blockfile import BlockFile, StoredFile
from extmem.parts import PART_NAME
from overlay.metric.overlayfile import OverlayFile
from pocketroute.guided.stored import oracle_states
from pocketroute.metrics.live import live_state
from pocketroute.store.folder import DERIVED, HIERARCHY, LANDMARKS, PATCH_NAME, Folder
from pocketroute.store.snapshots import Snapshots
from pocketroute.tables.hierarchies import hierarchy_state

MOST_NAMES_SHOWN = 5


class Contents(NamedTuple):
    """What a pack, a published map or a converted copy takes from a map's folder."""

    metrics: list[str]
    files: list[StoredFile]  # the graph first, and each head before its parts
    omissions: list[str]  # each thing that is left out, in words

    def warn_of_omissions(self, copy: str) -> None:
        for omission in self.omissions:
            warnings.warn(f"{copy} leaves out {omission}", stacklevel=1)


def derived_states(folder: Folder, overlay: OverlayFile) -> dict[str, str]:
    """Say of each kind of derived file that a metric has whether it is `current` or `outdated`.
    Landmarks are never copied, so they are not examined."""
    states = oracle_states(folder, overlay)
    if state := hierarchy_state(folder, overlay):
        states[HIERARCHY] = state
    if folder.has(folder.derived_path(overlay, LANDMARKS)):
        states[LANDMARKS] = "current"
    return states


def omission_of(metric: str, kind: str, state: str) -> str:
    """Return the words for a derived file that is left out, with the command that makes it."""
    name, command = {
        HIERARCHY: ("hierarchy", "contract"),
        LANDMARKS: ("landmarks", "landmarks"),
    }.get(kind, (f"{kind} oracle", "oracle"))
    why = "" if state == "current" else ", which is outdated or damaged"
    return f"the {name} of {metric!r}{why}; `pocketroute {command}` makes that in a map's folder"


def contents_of(snapshots: Snapshots, derived_kinds: Collection[str] = ()) -> Contents:
    """List a map's graph, index, overlays, patches and timetables, and the current derived files of
    some kinds."""
    folder, graph = snapshots.folder, snapshots.graph()
    metrics, omissions = folder.metrics(graph), []
    files = [*graph.file.with_parts, *folder.places_files(graph)]
    known = {folder.release_one_index_path(graph).name}
    for metric in metrics:
        if (overlay := snapshots.overlay(metric)).graph is not graph:
            return contents_of(snapshots, derived_kinds)  # it was built again just now
        files += overlay.with_parts
        for kind, state in derived_states(folder, live_state(overlay)).items():
            known.add((path := folder.derived_path(overlay, kind)).name)
            if kind in derived_kinds and state == "current":
                files.append(BlockFile(folder.device, path, DERIVED[kind]))
            else:
                omissions.append(omission_of(metric, kind, state))
    files += [one for file in folder.times_files(graph) for one in file.with_parts]
    known.update(file.path.name for file in files)
    # Any other patch or part is a writer's, from just before or after the snapshot.
    others = [
        repr(name)
        for name in sorted(set(folder.file_names()) - known)
        if not (name.startswith(".") or PATCH_NAME.fullmatch(name) or PART_NAME.fullmatch(name))
    ]
    if others:
        more = len(others) - MOST_NAMES_SHOWN
        shown = ", ".join(others[:MOST_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)
        omissions.append(f"what is in {folder.shown} but no part of the map: {shown}")
    return Contents(metrics, files, omissions)
