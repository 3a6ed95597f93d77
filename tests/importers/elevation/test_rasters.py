"""SRTM tiles as they are published, their voids and seams, and what `build` says about them."""

import gzip
import os
import zipfile

import numpy as np
import pytest

import pocketroute as pr
from pocketroute.importers.elevation.files import find_rasters
from pocketroute.importers.osm.stages import stage_shares
from tests.importers.elevation.conftest import ROAD, on_slope, slope
from tests.support.graphs import grid
from tests.support.rasters import landscape, northward, write_hgt

SIZE = 2 * 1201 * 1201
LEVEL = b"\0\7" * (SIZE // 2)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_tiles_are_read_however_they_are_packed_and_named(road, tmp_path):
    tile = write_hgt(tmp_path, slope)
    content, plain = tile.read_bytes(), road.heights(tile)(ROAD)
    assert plain == on_slope(ROAD)
    (deep := tmp_path / "all" / "N50").mkdir(parents=True)
    (deep / "n50e010.HGT.GZ").write_bytes(gzip.compress(content, 1))
    (deep / "._N50E010.hgt").write_bytes(b"macOS's")
    (deep / "readme.txt").write_text("no raster")
    (deep / "above").symlink_to(deep.parent)
    zipped(deep / "N50E010.SRTMGL3.num.zip", {"N50E010.num": b"counts"})
    for elevation in (
        tmp_path / "all",
        zipped(tmp_path / "N50E010.SRTMGL3.hgt.zip", {"N50E010.hgt": content}),
        zipped(tmp_path / "NASADEM_HGT_n50e010.zip", {"n50e010.hgt": content, "n50e010.num": b""}),
        zipped(tmp_path / "M32.zip", {"M32/N50E010.hgt": content, "M32/N50E011.hgt": LEVEL}),
        [str(tile), tile, tmp_path / "all"],
    ):
        assert (road.heights(elevation)(ROAD) == plain).all()


def test_a_tile_may_begin_like_a_gzip_file(road, tmp_path):
    (tmp_path / "N50E010.hgt").write_bytes(b"\x1f\x8b" + LEVEL[2:])
    assert (road.heights(tmp_path)(ROAD) == 7).all()


@pytest.mark.parametrize("origin", [(51, 11), (0, 0), (-33, -70), (-17, 180)])
def test_four_tiles_meet_without_a_seam(tmp_path, origin):
    for lat in origin[0] - 1, origin[0]:
        for lon in origin[1] - 1, origin[1]:
            write_hgt(tmp_path / "four", slope, origin, (lat, (lon + 180) % 360 - 180))
    line = [(at, at) for at in range(-600, 601, 20)]
    assert landscape(tmp_path, line, origin=origin).heights(tmp_path / "four")(line) == on_slope(
        line
    )


def test_voids_are_filled_from_around_them(road):
    def terrain(east, north):
        is_void = (np.hypot(east - 300, north) < 900) | (np.abs(east + 800) < 40)
        return np.where(is_void, np.nan, slope(east, north))

    assert road.heights(terrain)(ROAD) == on_slope(ROAD)


def test_the_finer_tile_wins_and_the_coarser_fills_its_gaps_without_a_step(road, tmp_path):
    (fine := np.full((3601, 3601), 120, ">i2"))[:, 1800:] = -32768
    (tmp_path / "fine").mkdir()
    fine.tofile(tmp_path / "fine" / "N50E010.hgt")
    both = [tmp_path / "fine", write_hgt(tmp_path / "coarse", lambda east, north: 110)]
    heights = road.heights(both)(ROAD)
    assert (heights[0], heights[-1]) == (120, 110)
    assert np.abs(np.diff(heights)).max() < 3
    assert (road.heights(both[::-1])(ROAD) == heights).all()


def test_roads_outside_have_no_heights_and_are_counted(tmp_path, cli):
    line = northward(-3050, 2050, step=100)
    border = landscape(tmp_path, line, origin=(51, 10.5))
    tile = write_hgt(tmp_path, slope, (51, 10.5), (50, 10))
    heights = border.heights(tile)
    assert heights(line[:31]) == on_slope(line[:31])
    assert np.isnan(heights(line[31:])).all()
    status, _, messages = cli("build", border.extract, "-o", tmp_path / "m", "--elevation", tile)
    assert status == 0
    assert " 3  kilometres with heights\n" in messages
    assert " 2  kilometres without heights, taken as flat\n" in messages


def test_rasters_that_miss_the_map_are_an_error_with_both_extents(road, tmp_path):
    (elsewhere := tmp_path / "S01W002.hgt").write_bytes(LEVEL)
    extents = r"-2.0000,-1.0000,-1.0000,0.0000, and the roads lie in 10.4859,50.5000,10.5141,50.5"
    with pytest.raises(pr.InputError, match=f"S01W002.hgt misses the map: it covers {extents}"):
        pr.build(road.extract, tmp_path / "m", elevation=elsewhere)
    assert not (tmp_path / "m").exists()
    with pytest.raises(pr.InputError, match="has only voids under the roads"):
        road.heights(lambda east, north: np.nan)
    tile = write_hgt(tmp_path, slope)
    with pytest.warns(UserWarning, match=r"no road lies in \S+S01W002.hgt; the roads lie in 10.4"):
        assert road.heights([tile, elsewhere])(ROAD) == on_slope(ROAD)
    assert road.heights(tmp_path)(ROAD) == on_slope(ROAD)


def cut_short(path, content):
    return zipped(path, content).read_bytes()[:-40]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("N50E010.hgt", lambda _: LEVEL[:-2], "is truncated, or is no SRTM tile"),
        ("N50E010.hgt", lambda _: b"", "is empty"),
        ("N50E010.hgt.gz", lambda _: gzip.compress(LEVEL, 1)[:-99], "is truncated or damaged"),
        ("N50E010.hgt.gz", lambda _: gzip.compress(LEVEL[:99]), "is truncated, or is no SRTM"),
        ("N50E010.hgt.zip", lambda at: cut_short(at, {"N50E010.hgt": LEVEL}), "is truncated or"),
        ("N50E010.hgt.zip", lambda _: b"<!DOCTYPE html><html>Log in", "download probably failed"),
        ("andorra.hgt", lambda _: LEVEL, "is misnamed: an SRTM tile is named after its south-west"),
        ("N95E010.hgt", lambda _: LEVEL, "is misnamed"),
        ("N50E011.zip", lambda at: zipped(at, {"N50E010.hgt": LEVEL}).read_bytes(), "is misnamed"),
        ("dem.zip", lambda at: zipped(at, {"dem.tif": b""}).read_bytes(), "unpack it first"),
        ("dem.zip", lambda at: zipped(at, {"dem.txt": b""}).read_bytes(), "there are no SRTM"),
        ("dem.tif", lambda _: b"ncols 5\nnrows 5\n", "is not a raster; elevation is read from"),
    ],
)
def test_a_bad_raster_is_refused_in_a_line_before_any_work(road, tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content(tmp_path / name))
    for elevation in tmp_path, tmp_path / name:
        with pytest.raises(pr.InputError, match=message) as refusal:
            pr.build(road.extract, tmp_path / "m", elevation=elevation, progress=pytest.fail)
        assert "\n" not in str(refusal.value)
    assert name in str(refusal.value)


def test_damage_inside_a_tile_is_refused_when_it_is_read(road, tmp_path):
    packed = bytearray(gzip.compress(LEVEL, 1))
    packed[-6] ^= 1
    (tmp_path / "N50E010.hgt.gz").write_bytes(packed)
    with pytest.raises(pr.InputError, match=r"N50E010\.hgt\.gz is truncated or damaged"):
        road.heights(tmp_path)
    np.full(SIZE // 2, 100, "<i2").tofile(tmp_path / "N50E010.hgt")
    with pytest.raises(pr.InputError, match="not big-endian metres"):
        road.heights(tmp_path / "N50E010.hgt")


def test_the_option_is_checked(road, tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "pipe")
    for elevation, message in (
        (7, "a path or a list of paths"),
        ([tmp_path, None], "a path or a list of paths"),
        ([], "an empty list"),
        (tmp_path, "there are no SRTM tiles"),
        (tmp_path / "nothing", "cannot read .*nothing: No such file"),
        (tmp_path / "pipe", "no ordinary file"),
    ):
        with pytest.raises(pr.InputError, match=message):
            pr.build(road.extract, tmp_path / "m", elevation=elevation)
    with pytest.raises(pr.InputError, match="'elevation' does not apply to a weighted graph"):
        pr.build(grid(3), tmp_path / "m", elevation=tmp_path)
    (tmp_path / "dem.tif").write_bytes(b"II*\0")
    monkeypatch.setattr("extmem.packages.has", lambda package: package != "rasterio")
    with pytest.raises(pr.InputError, match=r"dem\.tif needs the package rasterio: pip install"):
        find_rasters(tmp_path, tmp_path)


def test_a_rebuild_without_elevation_says_that_the_heights_are_lost(road, tmp_path):
    stages, tile = {}, write_hgt(tmp_path, slope)
    pr.build(road.extract, tmp_path / "m")
    pr.build(
        road.extract, tmp_path / "m", elevation=tile, progress=lambda x, *_: stages.update({x: 1})
    )
    assert list(stages) == list(stage_shares(has_elevation=True))
    with pytest.warns(UserWarning, match="has heights, which will be lost"):
        pr.build(road.extract, tmp_path / "m")
    pr.build(road.extract, tmp_path / "m")
