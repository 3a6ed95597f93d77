"""What a trace's file holds beside one line of fixes."""

import json

import pytest

import pocketroute as pr
from pocketroute.gps.files import reading

A, B = 'lat="1" lon="2"', 'lat="3" lon="4"'
LINE = {"type": "LineString", "coordinates": [[2, 1], [4, 3]]}


def track(*points):
    return "<trk><trkseg>" + "".join(f"<trkpt {x}/>" for x in points) + "</trkseg></trk>"


def features(*geometries, **properties):
    listed = [{"type": "Feature", "geometry": x, "properties": properties} for x in geometries]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def line(*position):
    return {"type": "LineString", "coordinates": [position]}


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (f"<gpx>{track(A)}{track(B)}</gpx>", "its 2 track segments are read as one trace"),
        (f"<gpx><rte><rtept {A}/></rte><rte><rtept {B}/></rte></gpx>", "its 2 routes are read"),
        (
            f"<gpx><wpt {B}/><rte><rtept {B}/><rtept {A}/></rte>{track(A, B)}</gpx>",
            r"track points are read, and not its route points \(2\) or waypoints \(1\)",
        ),
        (features(line(2, 1), line(4, 3)), r"its lines \(2\) are read as one trace"),
        (
            features(line(2, 1), {"type": "Point", "coordinates": [4, 3]}),
            r"lines \(1\) and points \(1\)",
        ),
        (features(LINE, None), r"features without a geometry \(1\)"),
        (features(LINE, coordTimes=[0, 9], name="a"), "and not 'coordTimes';"),
        ("lat,lon,speed\n1,2,50\n3,4,50\n", "the column 'speed' is not used"),
    ],
)
def test_what_is_joined_or_left_out_is_named(saved, content, note):
    with pytest.warns(UserWarning, match=note) as notes:
        assert pr.read_trace(saved(content)) == [pr.Fix(1, 2), pr.Fix(3, 4)]
    assert len(notes) == 1


def test_one_line_or_only_points_need_no_note(saved):
    points = [{"type": "Point", "coordinates": x} for x in LINE["coordinates"]]
    for content in (
        features(*points),
        features({"type": "GeometryCollection", "geometries": [LINE]}),
    ):
        assert pr.read_trace(saved(content)) == [pr.Fix(1, 2), pr.Fix(3, 4)]


@pytest.mark.parametrize("content", ["lat,lon\n" + "1,2\n" * 9, f"<gpx>{f'<wpt {A}/>' * 9}</gpx>"])
def test_a_trace_that_is_too_long_is_refused_and_not_cut(saved, monkeypatch, content):
    monkeypatch.setattr(reading, "MOST_FIXES", 9)
    assert len(pr.read_trace(saved(content))) == 9
    monkeypatch.setattr(reading, "MOST_FIXES", 7)
    with pytest.raises(pr.InputError, match="a trace must have"):
        pr.read_trace(saved(content))


def tcx(*laps):
    def point(number):
        position = f"<LatitudeDegrees>{number}</LatitudeDegrees>"
        position += "<LongitudeDegrees>2</LongitudeDegrees>"
        time = f"<Time>1970-01-01T00:00:{number or 0:02}Z</Time>"
        return f"<Trackpoint>{time}{f'<Position>{position}</Position>' * bool(number)}</Trackpoint>"

    def lap(tracks):
        return "".join(f"<Track>{''.join(map(point, numbers))}</Track>" for numbers in tracks)

    body = "".join(f"<Lap>{lap(tracks)}</Lap>" for tracks in laps)
    return f"<TrainingCenterDatabase><Activity>{body}</Activity></TrainingCenterDatabase>"


def kml(*geometries):
    return f"<kml>{''.join(f'<Placemark>{x}</Placemark>' for x in geometries)}</kml>"


def kml_shape(name, text):
    return f"<{name}><coordinates>{text}</coordinates></{name}>"


TIMED = [pr.Fix(1, 2, 1), pr.Fix(3, 2, 3)]
KML_TRACK = (
    "<gx:Track><when>1970-01-01T00:00:01Z</when><when>1970-01-01T00:00:03Z</when>"
    "<gx:coord>2 1 9</gx:coord><gx:coord>2 3 9</gx:coord></gx:Track>"
)
RMC = "$GPRMC,000001.50,A,0130.000,S,00215.000,W,36.0,90.0,020170,,,A"


@pytest.mark.parametrize(
    ("content", "fixes"),
    [
        (tcx([[1]], [[3]]), TIMED),
        (kml(KML_TRACK), TIMED),
        (kml(kml_shape("LineString", "\n 2,1,0\n\t4, 3 ")), [pr.Fix(1, 2), pr.Fix(3, 4)]),
        (kml(f"<TimeStamp><when>1</when></TimeStamp>{kml_shape('Point', '2,1')}"), TIMED[:1]),
        (
            f'<gpx><rte><rtept {A}><time>7</time><extensions><x:rpt lat="5" lon="6"/>'
            f'<x:rpt lat="7" lon="8"/></extensions></rtept><rtept {B}/></rte></gpx>',
            [pr.Fix(1, 2, 7), pr.Fix(5, 6), pr.Fix(7, 8), pr.Fix(3, 4)],
        ),
        (f"0,E*11\n$GPGSV,1\n{RMC}\r\n", [pr.Fix(-1.5, -2.25, 86_401.5, 90, 18.52)]),
        (
            "".join(f"$GNGGA,{x},0100.0,N,00200.0,E,1,8,1,5,M\n" for x in ("235959", "000001")),
            [pr.Fix(1, 2, 86_399), pr.Fix(1, 2, 86_401)],
        ),
    ],
    ids=["tcx", "kml track", "kml line", "kml point", "garmin route", "rmc", "gga"],
)
def test_the_fixes_of_each_format(saved, content, fixes):
    read = pr.read_trace(saved(content))
    assert read == [pytest.approx(fix) for fix in fixes]
    assert not any(fix.begins_track for fix in read)


@pytest.mark.parametrize(
    "content",
    [
        f"<gpx>{track(A, A)}{track()}{track(B, B)}</gpx>",
        tcx([[1, 2], [3, 4]]),
        kml(KML_TRACK, KML_TRACK),
        kml(*[kml_shape("LineString", "2,1 4,3")] * 2),
        features(LINE, LINE),
    ],
    ids=["gpx", "tcx", "kml tracks", "kml lines", "geojson"],
)
def test_a_later_track_is_marked(saved, content):
    with pytest.warns(UserWarning, match="read as one trace"):
        fixes = pr.read_trace(saved(content))
    assert [fix.begins_track for fix in fixes] == [False, False, True, False]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (tcx([[1, None, 3]]), r"track points without a position \(1\)"),
        (kml(kml_shape("Point", "9,9"), KML_TRACK), r"and not its placemarks \(1\)"),
        (kml(f"<Polygon>{kml_shape('LinearRing', '9,9')}</Polygon>", KML_TRACK), "polygons"),
        (f"{RMC}\n{RMC}*00\n{RMC[:30]}\n{RMC}", "lines 2, 3: skipped as cut short, or for a wrong"),
        (f"$GPRMC,,V,,,,,,,,,,N*53\n{RMC}\n{RMC}", "line 1: skipped, since the receiver had no"),
    ],
)
def test_what_other_formats_leave_out_is_named(saved, content, note):
    with pytest.warns(UserWarning, match=note):
        assert len(pr.read_trace(saved(content))) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<osm><node/></osm>", "is not GPX, TCX or KML: its root is 'osm'"),
        (tcx([[None]]), "has no track points with a position"),
        (kml(kml_shape("LineString", "2,1 4")), "lat is missing"),
        (kml(KML_TRACK.replace("<gx:coord>2 3 9</gx:coord>", "")), "2 times for 1 positions"),
        (RMC.replace("0130.000,S", "0170.000,S"), "line 1: '0170.000,S' is not degrees"),
        (b"PK\3\4" + bytes(40), "zip archive, as KMZ is"),
        (b"\x0e\x10\x43\x08\x78\x06\x09\x00.FIT", "is a FIT file"),
    ],
)
def test_a_file_without_a_trace_is_refused_for_its_cause(saved, content, message):
    with pytest.raises(pr.InputError, match=message):
        pr.read_trace(saved(content))
