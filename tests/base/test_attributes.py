"""A named tuple with attributes beside its fields."""

import copy
import pickle
from typing import NamedTuple

import pytest

from pocketroute.base.attributes import WithAttributes


class Fields(NamedTuple):
    name: str
    metres: float


class Road(WithAttributes, Fields):
    lanes: int | None = None
    surface: str = ""


PLAIN = Road("Mill Lane", 80)
WIDE = PLAIN._replace(lanes=4)


def test_attributes_are_no_part_of_the_tuple():
    assert (PLAIN.lanes, WIDE.lanes, WIDE.surface) == (None, 4, "")
    assert WIDE == PLAIN == ("Mill Lane", 80) and hash(WIDE) == hash(PLAIN)
    assert WIDE._asdict() == {"name": "Mill Lane", "metres": 80}
    assert repr(WIDE) == "Road(name='Mill Lane', metres=80)"


def test_attributes_survive_replacing_copying_and_pickling():
    pickled = [pickle.loads(pickle.dumps(WIDE, x)) for x in range(pickle.HIGHEST_PROTOCOL + 1)]
    for same in copy.copy(WIDE), copy.deepcopy(WIDE), WIDE._replace(), *pickled:
        assert (type(same), same, same.lanes) == (Road, WIDE, 4)
    paved = WIDE._replace(metres=90, surface="sett")
    assert (paved.metres, paved.lanes, paved.surface, WIDE.surface) == (90, 4, "sett", "")


def test_an_unknown_name_is_refused():
    with pytest.raises((ValueError, TypeError), match="width"):
        WIDE._replace(width=3)
