"""Release one's phrase files, in which a template of [roads] is wrapped around one of [phrases]."""

import functools

from overlay.directions.phrasebook import PLACEHOLDER, Sentence
from pocketroute.directions.phrases import Phrases, Tables, read_shipped

# [key of a sentence] -> its phrase, and its template for a road
PARTS = {
    "depart": ("depart", "on"),
    "depart_u_turn": ("depart_u_turn", "on"),
    "depart_in_place": ("arrive", None),
    "turn": ("turn", "onto"),
    "turn_to_stay": ("stay", "stay_on"),
    "straight": ("straight", "onto"),
    "straight_to_stay": ("straight", "stay_on"),
    "fork": ("fork", "onto"),
    "fork_to_stay": ("fork", "stay_on"),
    "end_of_road": ("end_of_road", "onto"),
    "continue": ("continue", "onto"),
    "u_turn": ("u_turn", "on"),
    "turning_circle": ("u_turn", "on"),
    "merge": ("merge", "onto"),
    "on_ramp": ("on_ramp", "onto"),
    "on_ramp_ahead": ("on_ramp_ahead", "onto"),
    "off_ramp": ("off_ramp", "onto"),
    "numbered_off_ramp": ("off_ramp", "onto"),
    "roundabout": ("roundabout", "onto"),
    "enter_roundabout": ("enter_roundabout", "called"),
    "leave_roundabout": ("leave_roundabout", "onto"),
    "ferry": ("ferry", "called"),
    "turn_to_ferry": ("ferry", "called"),
    "leave_ferry": ("leave_ferry", "onto"),
    "turn_from_ferry": ("leave_ferry", "onto"),
    **dict.fromkeys(("arrive", "arrive_beside"), ("arrive", None)),
    **dict.fromkeys(("stop", "stop_beside"), ("arrive_via", None)),
    **dict.fromkeys(("will_arrive", "will_arrive_beside"), ("will_arrive", None)),
    **dict.fromkeys(("will_stop", "will_stop_beside"), ("will_arrive_via", None)),
}


@functools.cache
def english() -> Tables:
    """Return the phrases that only release one had."""
    return read_shipped("release_one")


def wrapped(template: str, phrase: str, kept: str) -> str:
    """Put a phrase into a template, and leave out all its other placeholders but one."""
    values = {"phrase": phrase, kept: f"{{{kept}}}"}
    return PLACEHOLDER.sub(lambda found: values.get(found[1], ""), template)


def forms_of(tables: Tables, key: str) -> tuple[str, ...]:
    name, naming = PARTS[key]
    plain, roads = (tables["phrases"] | tables["announcements"])[name], tables["roads"]
    if naming is None:
        return (plain,) * 4
    named = wrapped(roads[naming], plain, "road")
    return plain, named, *(wrapped(roads["toward"], one, "destination") for one in (plain, named))


def converted(tables: Tables) -> Phrases:
    """Return the sentences and names that a file words in release one's way. They are never put in
    lower case, since only a speaker knows which words may be."""
    own = {name: table | tables.get(name, {}) for name, table in english().items()}
    sentences = {
        key: Sentence(forms, is_clause=False)
        for key in PARTS
        if (forms := forms_of(own, key)) != forms_of(english(), key)
    }
    names = {"number": "{ref}"} if sentences else {}
    if "name_and_ref" in tables.get("roads", {}):
        names["name_and_ref"] = own["roads"]["name_and_ref"]
    return Phrases(sentences, {"names": names})
