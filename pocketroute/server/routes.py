"""The options that shape a route in an answer."""

from collections.abc import Callable, Sequence

from extmem.errors import InputError
from layout.graphfile import GraphFile, no_node_ids
from overlay.directions.phrasebook import Phrasebook
from overlay.osrm import annotations as kernels
from overlay.osrm import writer
from overlay.osrm.writer import Style
from pocketroute.directions.cues import UNITS
from pocketroute.directions.phrases import ENGLISH, LANGUAGES, language_of, shipped_phrasebook
from pocketroute.server.query import Query, boolean, list_of, word_of
from pocketroute.store.session import Session

OVERVIEWS = {
    "simplified": writer.SIMPLIFIED,
    "true": writer.SIMPLIFIED,
    "full": writer.FULL,
    "false": writer.NO_OVERVIEW,
    "by_legs": writer.BY_LEGS,
}
GEOMETRIES = {"polyline": 5, "polyline6": 6, "geojson": writer.GEOJSON}
ANNOTATIONS = kernels.NAMES.decode().split()
OSRM_ANNOTATIONS = ANNOTATIONS[: kernels.CONGESTION]
CLOSURE = "closure"  # Mapbox's list of the closed roads on a leg, which is left out when empty
# Mapbox's options that are accepted and not applied: how to read each, and what changes nothing.
IGNORED: dict[str, tuple[Callable[[str], object], object]] = {
    **dict.fromkeys(
        (
            *("roundabout_exits", "enable_refresh", "metadata", "waypoints_per_route"),
            "compute_toll_cost",
        ),
        (boolean, False),
    ),
    **dict.fromkeys(
        (
            *("waypoint_names", "waypoint_targets", "layers", "include"),
            *("walking_speed", "walkway_bias", "alley_bias", "avoid_maneuver_radius"),
            *("snapping_include_closures", "snapping_include_static_closures"),
        ),
        (lambda text: text.strip(";"), ""),
    ),
    "notifications": (str, "none"),
}


def annotations(text: str) -> Sequence[str]:
    """Parse the option `annotations`: true, false or a list of names."""
    if text.lower() in ("true", "false", ""):
        return OSRM_ANNOTATIONS * (text.lower() == "true")
    names = list_of(word_of(*ANNOTATIONS, CLOSURE), ",")(text)
    return [name for name in names if name != CLOSURE]


def take_language(query: Query, session: Session) -> Phrasebook | None:
    """Take the option `language`, and return its phrases unless the session's are to be used.

    A phrase file that states no language but English may be in any, so it is always used.
    """
    own = session.phrases.language() if session.phrases else session.language
    asked = query.take("language", language_of, own) or own
    if asked == own:
        return None
    if asked in LANGUAGES and not (session.phrases and own == ENGLISH):
        return shipped_phrasebook(asked)
    query.ignored.append("language")
    return None


def take_route_style(query: Query, style: Style, graph: GraphFile) -> None:
    """Take the options that shape a route out of a query, and set them in a style."""
    style.has_steps = query.take("steps", boolean, False)
    wanted = query.take("annotations", annotations, ())
    if "heights" in wanted and not graph.has_heights:
        raise InputError("annotations=heights needs a map that was built with --elevation")
    if (
        graph.is_compact and "nodes" in wanted and wanted != OSRM_ANNOTATIONS
    ):  # `true` leaves them out
        raise no_node_ids("annotations=nodes")
    style.annotations = sum(1 << ANNOTATIONS.index(name) for name in set(wanted))
    style.polyline_decimals = GEOMETRIES[query.take("geometries", word_of(*GEOMETRIES), "polyline")]
    style.is_metric = query.take("voice_units", word_of(*UNITS), "metric") == "metric"
    style.has_voice = query.take("voice_instructions", boolean, True)
    style.has_banners = query.take("banner_instructions", boolean, True)
    style.overview = OVERVIEWS[query.take("overview", word_of(*OVERVIEWS), "simplified")]
    for name in query.given(IGNORED):
        query.ignore(name, *IGNORED[name])
