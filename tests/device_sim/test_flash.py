import tomllib

import pytest

import pocketroute as pr
from benchmarks.papers import simulator
from device_sim.calibrate import MIB, calibrate
from device_sim.flash import FlashDevice
from device_sim.model import FlashModel, model_of
from device_sim.presets import PRESETS
from extmem.progress import silent

CARD = 'read_mb_s = 10\nwrite_mb_s = 5\nsync_ms = 7\n[random_read_ms]\n0.5 = 1\n4 = 2\n"8" = 4\n'


@pytest.mark.parametrize("preset", simulator.TABLE_5_3)
def test_random_reads_cost_what_the_card_took(preset):
    charged = [simulator.read_ms(preset, int(1024 * kib), 200)[0] for kib in simulator.SIZES_KIB]
    assert charged == pytest.approx(simulator.TABLE_5_3[preset], rel=0.05)


def test_only_reading_ahead_makes_small_reads_stream():
    speed = {
        name: 4.096 / simulator.read_ms(name, 4096, 2000, True)[0] for name in simulator.TABLE_5_3
    }
    assert speed == pytest.approx({"sd-2013-buffered": 20, "sd-2013": 4.096 / 1.2}, rel=0.03)


def test_costs_between_and_beyond_the_table():
    model = model_of(tomllib.loads(CARD))
    assert [model.read_ms(size) for size in (100, 6144, 8192 + 10_000)] == [1, 3, 5]


@pytest.mark.parametrize("preset", ["sd-2013", "sd-2013-buffered"])
def test_the_virtual_clock_repeats(grid_map, preset):
    totals = []
    with pr.open(grid_map, device=preset) as roads:
        roads.cost(1, 2)
        for _ in range(2):
            roads.drop_caches()
            before = roads.io
            roads.route(1, 1600).unpack()
            totals.append((roads.io - before).device_ms)
    assert totals[0] == pytest.approx(totals[1])
    assert totals[0] > 3 * 1.2


def test_waiting_sleeps_off_what_is_charged(grid_map, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr("time.sleep", lambda seconds: now.__setitem__(0, now[0] + seconds + 0.0003))
    with pr.open(grid_map, block_size=512, device="sd-2013:wait") as roads:
        roads.cost(1, 2)
        before, start = roads.io, now[0]
        roads.route(1, 1600).unpack()
        assert 1000 * (now[0] - start) == pytest.approx((roads.io - before).device_ms, abs=0.31)


def test_customization_is_charged_for_its_writes(grid_map, tmp_path):
    (tmp_path / "card.toml").write_text(CARD)
    (tmp_path / "slow.toml").write_text(CARD.replace("write_mb_s = 5", "Write_MB_s = 0,5"))
    spent = []
    for name in ("card.toml", "slow.toml"):
        with pr.open(grid_map, device=tmp_path / name) as roads:
            roads.customize("weight", threads=1)
            spent.append(roads.io.device_ms)
            size = roads.info()["metrics"]["weight"]["bytes"]
    assert spent[1] - spent[0] == pytest.approx(size / 500 - size / 5000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CARD.replace("sync_ms", "synk_ms"), "the nearest is 'sync_ms'"),
        (CARD.replace("read_mb_s = 10", ""), "'read_mb_s' is missing"),
        (CARD.replace("= 10", "= 0"), "read_mb_s must be a number"),
        (CARD.replace("= 2", "= -2"), "random_read_ms.4 must be a number"),
        (CARD + "big = 1", "a size in random_read_ms"),
    ],
)
def test_mistakes_in_a_model_are_named(grid_map, tmp_path, content, message):
    (tmp_path / "card.toml").write_text(content)
    with pytest.raises(pr.InputError, match=f"card.toml: .*{message}"):
        pr.open(grid_map, device=tmp_path / "card.toml")


def test_calibration_recovers_a_known_device(tmp_path):
    known = PRESETS["sd-a1"]._replace(sync_ms=3, random_write_ms=5)
    found = calibrate(tmp_path, 16 * MIB, silent, FlashDevice(known))
    for size in (4096, 65536, MIB):
        assert found.read_ms(size) == pytest.approx(known.read_ms(size), rel=0.01)
    for key in ("read_mb_s", "write_mb_s", "sync_ms", "random_write_ms"):
        assert getattr(found, key) == pytest.approx(getattr(known, key), rel=0.02)
    assert model_of(tomllib.loads(found.as_toml())) == FlashModel(*found)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_calibrate_writes_a_model_that_routes_can_use(grid_map, tmp_path, cli):
    assert cli("calibrate", tmp_path, "--size", "8M", "-o", tmp_path / "mine.toml")[0] == 0
    assert cli("route", grid_map, 1, 1600, "--device", tmp_path / "mine.toml")[0] == 0
    assert cli("calibrate", tmp_path / "nowhere")[0] == 2
