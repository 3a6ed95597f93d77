"""Extracts of every shape and state."""

import bz2
import gzip
import lzma
import os
import re

import osmium
import pytest

import pocketroute as pr
from pocketroute.cli.town import Town
from tests.support.drawn import restriction

RING = """
    s-----a-----b
          |     |
          d-----c
"""


def graph_of(tmp_path, source, **options):
    pr.build(source, tmp_path / "m", **options)
    return (tmp_path / "m" / "graph").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("ways", [["sa", "abcda"], ["sabcda"], ["abcda"]])
def test_closed_and_lollipop_ways(draw, ways):
    two_way = draw(RING, " ".join(ways))
    assert [two_way.path_of(places) for places in ("ab", "ad", "db")] in (
        ["ab", "ad", "dab"],
        ["ab", "ad", "dcb"],
    )
    one_way = draw(RING, {name: {"oneway": "yes"} for name in ways})
    assert [one_way.path_of(places) for places in ("ad", "cb", "ba")] == ["abcd", "cdab", "bcda"]


def test_a_gap_at_the_border_is_never_bridged(draw):
    drawn = draw("a--b--c--d--e", "abXcd deY ZW")
    assert [drawn.path_of(places, by_id=True) for places in ("ab", "ce", "ae")] == [
        "ab",
        "cde",
        None,
    ]
    assert drawn.summary()["dropped"] == {
        "nodes that roads name and the data lacks": 4,
        "ways left with fewer than two nodes": 1,
    }


@pytest.mark.slow
def test_two_nodes_at_one_position(draw):
    picture = """
              n
              |
        a-----b-----c
              |
              s
    """
    apart = draw(picture, "abc nBs", same_place={"B": "b"})
    assert apart.path_of("an", by_id=True) is None
    ways = {"ab": {"name": "A"}, "bB": {"name": "A"}, "Bc": {"name": "A"}, "nb": {}, "Bs": {}}
    route = draw(picture, ways, same_place={"B": "b"}).route("ac")
    assert "".join(map(chr, route.nodes)) == "abBc"
    assert [step.type for step in route.steps] == ["depart", "arrive"]
    assert route.duration_s == pytest.approx(draw(picture, "ab bc nb bs").route("ac").duration_s)


def test_what_an_editor_has_deleted_is_gone(draw):
    def delete(what):
        return lambda text: text.replace(what, f"{what} action='delete'")

    banned = [restriction("no_straight_on", "sa", "a", "ab")]
    paths = [
        draw(RING, "sa ab adcb", relations=banned, edit=delete(what)).path_of("sb", by_id=True)
        for what in ('<relation id="1"', '<way id="2"', f'<node id="{ord("d")}"')
    ]
    assert paths == ["sab", "sadcb", None]


def test_negative_ids_and_unsorted_files(draw):
    def scramble(text):
        first, *middle, last = re.sub(r'(id|ref)="', r'\1="-', text).split("\n")
        return "\n".join([first, *reversed(middle), last])

    banned = [restriction("no_straight_on", "sa", "a", "ab")]
    drawn = draw(RING, "sa ab adcb", relations=banned, edit=scramble)
    drawn.roads.customize("car")
    assert drawn.roads.route(-ord("s"), -ord("b")).nodes == [-ord(one) for one in "sadcb"]


@pytest.fixture
def town(tmp_path):
    (tmp_path / "town.osm").write_bytes(Town().as_xml())
    return tmp_path / "town.osm"


def as_pbf(source, target, keep=lambda item: True):
    with osmium.SimpleWriter(str(target)) as writer:
        for item in filter(keep, osmium.FileProcessor(str(source))):
            writer.add(item)
    return target


@pytest.mark.slow
def test_every_format_gives_the_same_map_whatever_its_name(town, tmp_path):
    clean, xml = graph_of(tmp_path, town), town.read_bytes()
    pbf = as_pbf(town, tmp_path / "town.osm.pbf").read_bytes()
    packed = [compress(xml) for compress in (gzip.compress, bz2.compress, lzma.compress)]
    for content in (pbf, gzip.compress(pbf), b"\xef\xbb\xbf" + xml, *packed):
        for name in ("a.osm.pbf", "map (1).xml"):
            (tmp_path / name).write_bytes(content)
            assert graph_of(tmp_path, tmp_path / name) == clean


@pytest.mark.slow
def test_overlapping_extracts_make_one_map(town, tmp_path):
    west = as_pbf(town, tmp_path / "w.pbf", lambda item: not item.is_way() or item.id <= 100)
    east = as_pbf(town, tmp_path / "e.pbf", lambda item: not item.is_way() or item.id >= 50)
    assert graph_of(tmp_path, [west, east]) == graph_of(tmp_path, [east, west])
    assert graph_of(tmp_path, [west, east]) == graph_of(tmp_path, town)


@pytest.mark.slow
def test_the_newer_version_of_a_way_or_node_wins(tmp_path):
    def extract(version, lon, oneway):
        (tmp_path / f"{version}.osm").write_text(
            f'<osm version="0.6"><node id="1" lat="0" lon="0"/>'
            f'<node id="2" version="{version}" lat="0" lon="{lon}"/>'
            f'<way id="1" version="{version}"><nd ref="1"/><nd ref="2"/>'
            f'<tag k="highway" v="road"/><tag k="oneway" v="{oneway}"/></way></osm>'
        )
        return tmp_path / f"{version}.osm"

    old, new = extract(1, 0.001, "yes"), extract(2, 0.002, "-1")
    assert (
        graph_of(tmp_path, [old, new]) == graph_of(tmp_path, [new, old]) == graph_of(tmp_path, new)
    )


def test_a_bounding_box_clips(town, tmp_path):
    pr.build(town, tmp_path / "m", bbox=(-1, -1, 0.004, 1))
    with pr.open(tmp_path / "m") as roads:
        assert roads.info()["vertices"] == 27
        assert roads.info()["openstreetmap"]["summary"]["dropped"]["ways outside the bounding box"]
    with pytest.raises(pr.InputError, match=r"no roads in the bounding box.* the roads lie in"):
        pr.build(town, tmp_path / "m", bbox=(10, 50, 11, 51))
    with pytest.raises(pr.InputError, match="west,south,east,north"):
        pr.build(town, tmp_path / "m", bbox=(1, 2, 3))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(("ring", "side"), [("abcda", "left"), ("adcba", "right")])
def test_the_driving_side_follows_the_roundabouts(draw, ring, side):
    ways = {"sa": {}, ring: {"junction": "roundabout"}}
    assert draw(RING, ways).roads.info()["openstreetmap"]["driving_side"] == side
    given = draw(RING, ways, driving_side="left").roads.info()["openstreetmap"]
    assert (given["driving_side"], given["driving_side_from"]) == ("left", "as given")


def test_a_refresh_customizes_again_without_the_profiles_file(town, tmp_path):
    (tmp_path / "slow.toml").write_text('extends = "car"\n[vehicle]\nmax_speed_kmh = 5\n')
    pr.build(town, tmp_path / "m")
    with pr.open(tmp_path / "m") as roads:
        roads.customize(tmp_path / "slow.toml", "clique", settings={"delays.signal_s": 0})
        (tmp_path / "slow.toml").unlink()
        before = roads.route(1, 2)
        town.write_bytes(town.read_bytes().replace(b"Alder", b"Aspen"))
        pr.build(town, tmp_path / "m")
        after = roads.route(1, 2, "slow")
        assert (before.steps[0].name, after.steps[0].name) == ("Alder Avenue", "Aspen Avenue")
        assert after.duration_s == before.duration_s > 100
        assert roads.info()["metrics"]["slow"]["overlay"] == "clique"
    assert len(os.listdir(tmp_path / "m")) == 3


def test_broken_downloads_are_named(town, tmp_path):
    pbf, xml = as_pbf(town, tmp_path / "whole.pbf").read_bytes(), town.read_bytes()
    for content, message in (
        (pbf[:-200], "truncated"),
        (pbf[:30], "truncated"),
        (xml[:-200], "truncated"),
        (gzip.compress(xml)[:-200], "truncated"),
        (pbf[:300] + bytes(50) + pbf[350:], "cannot read"),
        (b"<!DOCTYPE html>\n<html><body>404</body></html>", "is an HTML page"),
        (b"", "is empty"),
        (b"\x89PNG", "neither OpenStreetMap PBF nor XML"),
        (b'<osm version="0.6"></osm>', "no roads"),
    ):
        (tmp_path / "x.osm.pbf").write_bytes(content)
        with pytest.raises(pr.InputError, match=message) as refusal:
            pr.build(tmp_path / "x.osm.pbf", tmp_path / "m")
        assert "x.osm.pbf" in str(refusal.value)
        assert "\n" not in str(refusal.value)
        assert not (tmp_path / "m").exists()


OVERPASS = """<?xml version="1.0" encoding="UTF-8"?>
<osm version="0.6" generator="Overpass API">
<note>The data is from www.openstreetmap.org.</note>
<meta osm_base="2026-01-01T00:00:00Z"/>
{}
</osm>
"""


def test_an_answer_that_overpass_cut_short_is_refused(town, tmp_path):
    body = town.read_text().partition("<node")
    objects = body[1] + body[2].replace("</osm>", "")
    remark = "<remark> runtime {}: Query timed out in &quot;print&quot; at line 4. </remark>"
    town.write_text(OVERPASS.format(objects + remark.format("error")))
    with pytest.raises(pr.InputError, match=r'town.osm is incomplete.*timed out in "print"'):
        pr.build(town, tmp_path / "m")
    assert not (tmp_path / "m").exists()
    town.write_text(OVERPASS.format(objects + remark.format("remark")))
    assert graph_of(tmp_path, town)


def test_overpass_geometry_on_ways_gives_the_same_map(draw, tmp_path):
    banned = [restriction("no_straight_on", "sa", "a", "ab")]
    drawn = draw(RING, "sa ab adcb", {"d": {"barrier": "gate"}}, relations=banned)
    text = (drawn.folder / "drawn.osm").read_text()
    at = dict(re.findall(r'<node id="(\d+)" (lat="[^"]*" lon="[^"]*")', text))
    text = re.sub(r"<node [^>]*></node>\n", "", text)
    text = re.sub(r'<nd ref="(\d+)"', lambda nd: f"{nd[0]} {at[nd[1]]}", text)
    text = re.sub(r'(<member type="way"[^>]*)/>', r'\1><nd lat="50" lon="10"/><nd/></member>', text)
    bounds = '<bounds minlat="49" minlon="9" maxlat="51" maxlon="11"/><center lat="50" lon="10"/>'
    text = re.sub(r"(<(?:way|relation) [^>]*>)", rf"\1{bounds}", text)
    (tmp_path / "geom.osm.gz").write_bytes(gzip.compress(text.encode()))
    graph = graph_of(tmp_path, tmp_path / "geom.osm.gz", cell_sizes=[2, 4, 8])
    assert graph == (drawn.path / "graph").read_bytes()


@pytest.mark.slow
def test_a_node_that_is_repeated_without_its_tags_keeps_them(draw, monkeypatch):
    def repeat(text):
        bare = re.findall(r"<node [^>]*", text)
        return text.replace("</osm>", "".join(f"{node}/>" for node in bare) + "</osm>")

    monkeypatch.setattr("pocketroute.importers.osm.files.CHUNK", 64)
    drawn = draw(RING, "sa ab adcb", {"d": {"barrier": "gate"}}, edit=repeat)
    assert drawn.summary()["kept"]["barriers, signals and level crossings"] == 1


@pytest.mark.parametrize("name", ["day.osc", "day.osc.gz", "day.xml"])
def test_a_change_file_is_named(tmp_path, name):
    text = b'<?xml version="1.0"?>\n<osmChange version="0.6"><create/></osmChange>'
    (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    with pytest.raises(pr.InputError, match=f"{name} is a change file"):
        pr.build(tmp_path / name, tmp_path / "m")


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(("start", "end"), [("sa da", "ab"), ("sa", "ab da")])
def test_a_plain_restriction_with_several_from_or_to_ways_is_dropped(draw, start, end):
    banned = [restriction("no_straight_on", start, "a", end)]
    drawn = draw(RING, "sa ab da bcd", relations=banned)
    assert drawn.path_of("sb") == "sab"
    assert drawn.summary()["dropped"] == {"restrictions that can be read in several ways": 1}


def test_ways_that_carry_their_positions(town, tmp_path):
    located = osmium.io.File(str(tmp_path / "located.pbf"), "pbf,locations_on_ways=true")
    with osmium.SimpleWriter(located) as writer:
        for item in osmium.FileProcessor(str(town)).with_locations():
            if not item.is_node() or len(item.tags):
                writer.add(item)
    assert graph_of(tmp_path, tmp_path / "located.pbf") == graph_of(tmp_path, town)


@pytest.mark.slow
def test_every_unusual_file_builds_or_is_refused_with_its_cause(data, tmp_path):
    refused, krems = {}, set()
    for file in sorted((data / "osm-unusual").iterdir()):
        try:
            graph = graph_of(tmp_path, file)
        except pr.InputError as error:
            refused[file.name] = "no roads" in str(error)
        else:
            krems |= {graph} if file.name.startswith("krems") else set()
    assert refused == {"100-correct_but_no_data.osm": True, "loc_on_ways.osm.pbf": True}
    assert len(krems) == 1


@pytest.mark.slow
def test_the_newer_version_of_a_restriction_or_a_barrier_wins(draw, tmp_path):
    def extract(version, kind, nodes):
        banned = [restriction(kind, "sa", "a", "ab")]
        drawn = draw(RING, "sa ab adcb", nodes, relations=banned)
        text = (
            (drawn.folder / "drawn.osm").read_text().replace(' id="', f' version="{version}" id="')
        )
        (tmp_path / f"{version}.osm").write_text(text)
        return tmp_path / f"{version}.osm"

    old = extract(1, "only_straight_on", {"d": {"barrier": "gate"}})
    new = extract(2, "no_straight_on", {"c": {"barrier": "bollard"}})
    assert (
        graph_of(tmp_path, [old, new]) == graph_of(tmp_path, [new, old]) == graph_of(tmp_path, new)
    )


@pytest.mark.slow
def test_too_many_roads_at_a_node_are_refused_by_its_id(tmp_path):
    nodes = "".join(f'<node id="{i}" lat="0" lon="{i / 1000}"/>' for i in range(1, 63))
    ways = "".join(
        f'<way id="{i}"><nd ref="{i}"/><nd ref="62"/><tag k="highway" v="path"/></way>'
        for i in range(1, 62)
    )
    (tmp_path / "star.osm").write_text(f'<osm version="0.6">{nodes}{ways}</osm>')
    with pytest.raises(pr.InputError, match="61 roads meet at node 62; the limit is 60"):
        pr.build(tmp_path / "star.osm", tmp_path / "m")
