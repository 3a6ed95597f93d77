"""Signs as they are stored: any text reaches an answer as text, and damage is named."""

import collections
import json
import random
from wsgiref.util import setup_testing_defaults

import pytest

import pocketroute as pr
from extmem.blockfile import BlockFile
from extmem.device import Device
from extmem.sectors import PAYLOAD, SECTOR, add_checksums, payload_of
from layout import signs
from overlay.directions.junctions import FAST_RANK, MINOR_RANK
from pocketroute.base import osmtags

CORNER = """
    a-----b-----d
          |
          c
"""
MARK = "#" * 24


def rewrite_signs(path, change):
    """Change the pages of signs behind valid checksums."""
    file = BlockFile(Device(), path / "graph", "graph")
    extent, payload = file.extent(signs.SECTION), payload_of(memoryview(file.path.read_bytes()))
    start = extent.offset // SECTOR * PAYLOAD
    pages = change(payload[start : start + extent.length])
    payload = payload[:start] + pages + payload[start + extent.length :]
    file.path.write_bytes(add_checksums(payload, file.header.crc_seed, 0))
    file.close()


def answer_on(drawn):
    """Return the server's answer for the route round the corner, read as strict UTF-8."""
    ends = ";".join(f"{drawn.point[one].lon},{drawn.point[one].lat}" for one in "ac")
    environ = {"PATH_INFO": f"/route/v1/car/{ends}", "QUERY_STRING": "steps=true"}
    setup_testing_defaults(environ)
    with pr.open(drawn.path) as roads:
        return json.loads(b"".join(pr.wsgi_app(roads)(environ, lambda *_: None)).decode())


@pytest.fixture
def corner(draw):
    tags = {"name": MARK, "ref": "A 1; E 2", "destination": "X;Y", "turn:lanes": "left|;right"}
    drawn = draw(CORNER, {"abd": tags | {"name": "Main"}, "bc": tags})
    drawn.roads.customize("car")
    return drawn


def test_the_stored_keys_and_ranks_are_the_importers():
    assert signs.KEY_CODES.keys() >= osmtags.SIGN_KEYS
    assert (osmtags.RANK["trunk"], osmtags.RANK["service"]) == (FAST_RANK, MINOR_RANK)


def test_a_name_with_any_bytes_is_text_in_steps_and_json(corner):
    raw = b'"\\\0\n\x1f<&>\xff\xfe\xfd\xc3(\xed\xa0\x80\xc4\xa0{ref}\xe2'
    rewrite_signs(corner.path, lambda pages: pages.replace(MARK.encode(), raw))
    name = '"\\\0\n\x1f<&>' + "\ufffd" * 4 + "(" + "\ufffd" * 3 + "Ġ{ref}\ufffd"
    answer = answer_on(corner)
    departure, turn, _ = answer["routes"][0]["legs"][0]["steps"]
    assert (turn["name"], answer["waypoints"][1]["name"]) == (name, name)
    assert turn["maneuver"]["instruction"] == f"Turn right onto {name} (A 1, E 2) toward X, Y"
    assert departure["bannerInstructions"][0]["primary"]["text"] == name
    assert "\x1f&lt;&amp;&gt;" in departure["voiceInstructions"][-1]["ssmlAnnouncement"]
    with pr.open(corner.path) as roads:
        assert roads.route(ord("a"), ord("c")).steps[1].name == name


def test_long_names_and_many_pages(draw):
    letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRST"
    names = {letters[i : i + 2]: letters[i] + "é" * 5 * i for i in range(len(letters) - 1)}
    ferries = {way: {"name": name, "route": "ferry"} for way, name in names.items()}
    drawn = draw("---".join(letters), ferries)
    assert [step.name for step in drawn.route("aT").steps[:-1]] == list(names.values())


def test_mangled_pages_give_valid_json_or_are_called_damaged(corner):
    intact, outcomes = (corner.path / "graph").read_bytes(), collections.Counter()

    def mangled(pages):
        pages = bytearray(pages)
        for _ in range(chance.choice([1, 2, 8])):
            pages[chance.randrange(len(pages))] = chance.choice([0, 128, chance.randrange(256)])
        return bytes(pages)

    for seed in range(150):
        chance = random.Random(seed)
        (corner.path / "graph").write_bytes(intact)
        rewrite_signs(corner.path, mangled)
        outcomes[answer_on(corner)["code"]] += 1
    assert outcomes.keys() == {"Ok", "CorruptMap"} and min(outcomes.values()) > 20
