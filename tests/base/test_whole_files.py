"""Files that are parsed whole: their fences, and their limits."""

import gzip
import json
import tracemalloc

import pytest

import pocketroute as pr
from pocketroute.base import geojsonfile, text
from pocketroute.base.geojson import read_area
from pocketroute.base.tomlfile import read_toml
from pocketroute.directions.phrase_files import load_phrases
from pocketroute.directions.phrases import shipped
from pocketroute.profiles.loading import load_profile

AREA = '{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1]]]}'
LINE = '{"type": "LineString", "coordinates": [[2, 1], [4, 3]]}'
GPX = '<?xml version="1.0"?>\n<gpx><trkpt lat="1" lon="2"/></gpx>'
CORNER = b"[14.1234567,35.1234567],"


def corners_in(path):
    return read_area(path)[0][0].tolist()


@pytest.mark.parametrize(
    ("read", "content"),
    [(corners_in, AREA), (pr.read_trace, LINE), (pr.read_trace, GPX), (read_toml, "a = 1")],
)
def test_a_markdown_fence_changes_nothing(saved, read, content):
    clean = read(saved(content))
    assert clean and read(saved(f"\n```text\r\n{content}\r\n```\r\n")) == clean


@pytest.mark.slow
@pytest.mark.parametrize("form", ["piped", "gzipped", "plain"])
@pytest.mark.parametrize(
    ("read", "start", "item", "message"),
    [
        (read_area, b'{"type":"Polygon","coordinates":[[', CORNER, "200,000 corners|over 48 MB"),
        (pr.read_trace, b'{"type":"LineString","coordinates":[', CORNER, "200,000 fixes"),
        (pr.read_trace, b"<gpx>", b'<trkpt lat="1" lon="2"/>', "200,000 fixes"),
        (pr.read_trace, b'{"features":[', b"{},", "8,000,000 values"),
        (read_area, b'{"name":"', b"x", "over 48 MB"),
        (read_toml, b"a = [", b"1,", "over 1 MB"),
    ],
    ids=["area", "line", "gpx", "junk", "one string", "toml"],
)
def test_51_mb_are_refused_in_little_memory(saved, piped, form, read, start, item, message):
    content = start + item * (51_000_000 // len(item))
    if form == "piped":
        path = piped(content)
    else:
        path = saved(gzip.compress(content, 1) if form == "gzipped" else content)
    tracemalloc.start()
    try:
        with pytest.raises(pr.InputError, match=message):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 8 * text.CHUNK
    finally:
        tracemalloc.stop()


def test_bounding_boxes_do_not_count_as_positions():
    point = {"type": "Point", "bbox": [1, 2, 1, 2], "coordinates": [-1, 2]}
    assert geojsonfile.count_positions(json.dumps([point] * 3, indent=2).encode()) == 3


def test_coordinates_that_would_replace_others_are_refused(saved):
    with pytest.raises(pr.InputError, match="'coordinates' twice"):
        pr.read_trace(saved(LINE.replace("{", '{"coordinates": [[5, 6]], ')))


def test_an_empty_phrase_stays_english_with_a_note(saved):
    with pytest.warns(UserWarning, match="file: phrases.merge is empty"):
        phrases = load_phrases(saved('[phrases]\nmerge = " "\nferry = "Zur Fähre"\n'), "en")
    assert phrases.sentences["merge"] == shipped("en").sentences["merge"]
    assert phrases.sentences["ferry"].forms[0] == "Zur Fähre"


@pytest.mark.parametrize("parent", ["cra", "gone.toml"])
def test_a_bad_extends_names_the_file_that_has_it(saved, parent):
    with pytest.raises(pr.InputError, match=f"file: extends: .*{parent}"):
        load_profile(saved(f'extends = "{parent}"'), {})
