"""GeoTIFF rasters in the forms that agencies publish."""

import re
import warnings

import numpy as np
import pytest

import pocketroute as pr
from tests.importers.elevation.conftest import ROAD, on_slope, slope
from tests.support.rasters import ORIGIN, landscape, terrain_at, write_hgt

pytestmark = pytest.mark.heavy
SECOND, SIDE = 1 / 3600, 160


def write_tiff(path, terrain=slope, crs="EPSG:4326", pixel=SECOND, shift=0, **options):
    """Write a raster around the origin, or `shift` pixels east of there.

    `stored` turns metres into the values, `band` has attributes such as `units`, and `turned` is in
    degrees. Other options are rasterio's."""
    import rasterio
    from rasterio.transform import Affine
    from rasterio.warp import transform

    stored, band = options.pop("stored", np.array), options.pop("band", {})
    (x,), (y,) = transform("EPSG:4326", crs, [ORIGIN[1]], [ORIGIN[0]])
    cos, sin = (pixel * f(np.radians(options.get("turned", 0))) for f in (np.cos, np.sin))
    left, top = shift - SIDE / 2, -SIDE / 2
    x, y = x + cos * left + sin * top, y + sin * left - cos * top
    row, column = np.indices((SIDE, SIDE)).reshape(2, -1) + 0.5
    centres = x + cos * column + sin * row, y + sin * column - cos * row
    lon, lat = np.reshape(transform(crs, "EPSG:4326", *centres), (2, SIDE, SIDE))
    options.pop("turned", None)
    placed = {"crs": crs, "transform": Affine(cos, sin, x, sin, -cos, y)}
    options = placed | {"dtype": "float32", "count": 1, "driver": "GTiff"} | options
    with rasterio.open(path, "w", width=SIDE, height=SIDE, **options) as dataset:
        for name, value in band.items():
            setattr(dataset, name, [value])
        dataset.write(stored(terrain_at(terrain, lat, lon)).astype(options["dtype"]), 1)
    return path


def with_hole(value):
    def stored(metres):
        metres[70:90, 60:85] = value
        return metres

    return stored


@pytest.mark.parametrize(
    "options",
    [
        {"compress": "deflate", "predictor": 3, "tiled": True, "blockxsize": 32, "blockysize": 32},
        {"compress": "lzw", "dtype": "int16", "stored": np.rint, "bigtiff": "yes"},
        {"driver": "COG"},
        {"crs": "EPSG:25832", "pixel": 20},
        {"crs": "EPSG:3035", "pixel": 25, "turned": 30},
        {"crs": "EPSG:3857", "pixel": 30},
        {"crs": "EPSG:4258"},
        {"nodata": 0, "stored": with_hole(0)},
        {"stored": with_hole(np.nan)},
        {"stored": with_hole(-3.4e38)},
        {
            "dtype": "uint16",
            "stored": lambda m: 10 * m - 5000,
            "band": {"scales": 0.1, "offsets": 500},
        },
        {"stored": lambda metres: metres / 0.3048, "band": {"units": "ft"}},
        {"crs": "EPSG:25832+6360", "pixel": 20, "stored": lambda metres: metres * 3937 / 1200},
    ],
)
def test_every_form_gives_the_same_heights(road, tmp_path, options):
    assert road.heights(write_tiff(tmp_path / "dem.tif", **options))(ROAD) == on_slope(ROAD)


def test_files_that_only_touch_have_no_seam_and_masks_beside_them_are_passed_over(road, tmp_path):
    def hills(east, north):
        return 500 + 60 * np.sin(east / 150)

    whole = road.heights(write_tiff(tmp_path / "whole.tif", hills))(ROAD)
    (tmp_path / "halves").mkdir()
    for name, shift in ("west_DEM.tif", -SIDE // 2), ("east_DEM.TIFF", SIDE // 2):
        write_tiff(tmp_path / "halves" / name, hills, shift=shift)
    write_tiff(tmp_path / "halves" / "west_WBM.tif", lambda east, north: 0)
    assert road.heights(tmp_path / "halves")(ROAD) == pytest.approx(whole, abs=0.11)


def test_a_fine_raster_keeps_small_hills_and_wins_over_a_coarse_one(tmp_path):
    def mound(east, north):
        return 100 + 10 * np.exp(-((east / 60) ** 2))

    line = [(east, 0) for east in range(-1500, 1501, 10)]
    fine = write_tiff(tmp_path / "fine.tif", mound, "EPSG:25832", 8)
    coarse = write_hgt(tmp_path, lambda east, north: 106)
    street = landscape(tmp_path, line[:111], line[110:191], line[190:])
    heights = street.heights([fine, coarse])(line)
    assert heights[[0, 120, 150, -1]] == pytest.approx([106, 100, 110, 106], abs=1.2)
    assert np.abs(np.diff(heights[:120])).max() < 0.6
    assert (street.heights([coarse, fine])(line) == heights).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 3, "dtype": "uint8"}, "is an image, not heights"),
        ({"transform": None}, "does not say where on the Earth it lies"),
        ({"band": {"units": "kelvin"}}, "has values in 'kelvin'"),
        ({"crs": "EPSG:25832", "pixel": 0.01}, "has pixels under 0.05 m"),
        ({"keep": 0.9}, "is truncated or damaged"),
        ({"keep": 0.9, "driver": "COG"}, "is truncated or damaged"),
        ({"keep": 0.0005}, "is truncated or damaged"),
    ],
)
def test_a_bad_file_is_refused_in_a_line_before_any_work(road, tmp_path, capfd, options, message):
    keep = options.pop("keep", 1)
    with warnings.catch_warnings(action="ignore"):
        content = write_tiff(path := tmp_path / "dem.tif", **options).read_bytes()
    path.write_bytes(content[: int(keep * len(content))])
    with pytest.raises(pr.InputError, match=f"dem.tif {message}[^\n]*$"):
        pr.build(road.extract, tmp_path / "m", elevation=path, progress=pytest.fail)
    assert capfd.readouterr().err == ""


def test_heights_without_a_unit_beside_positions_in_feet_get_a_note(road, tmp_path):
    path = write_tiff(
        tmp_path / "dem.tif", crs="+proj=utm +zone=32 +datum=WGS84 +units=ft", pixel=60
    )
    with pytest.warns(UserWarning, match="states no unit for its heights; taking metres"):
        assert road.heights(path)(ROAD) == on_slope(ROAD)


def test_the_budget_covers_the_reader(road, tmp_path):
    def least(**options):
        with pytest.raises(pr.InputError, match="too little") as refusal:
            pr.build(road.extract, tmp_path / "m", memory="64M", **options)
        return int(re.search(r"at least (\d+)M", str(refusal.value))[1])

    assert least(elevation=write_tiff(tmp_path / "dem.tif")) > least() + 50
