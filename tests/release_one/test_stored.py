"""The files that release one stored give the answers that it recorded, in every medium."""

import contextlib
import os
import shutil

import pytest

import pocketroute as pr
from tests.release_one import questions, storing
from tests.release_one.questions import EVERYWHERE, IN_A_FOLDER, IN_REDIS, OVER_HTTP, SUBJECTS
from tests.release_one.storing import INPUT, STORED, extracted, files_in, recorded, stored_files
from tests.support.servers import Files, Redis

LONG_AGO = 1_000_000_000  # seconds since 1970


@pytest.fixture(params=SUBJECTS)
def name(request):
    return request.param


@pytest.fixture
def redis(tmp_path):
    pytest.importorskip("redis", reason="needs the extra `redis`")
    if not shutil.which("redis-server"):
        pytest.skip("needs redis-server")
    with contextlib.closing(Redis(tmp_path)) as server:
        yield server


def check_answers(path, name, topics):
    expected = recorded(f"{name}-answers")
    for topic, answers in questions.answers_of(path, name, topics).items():
        assert answers == expected[topic], topic


def test_a_folder_answers_and_is_not_changed(name, tmp_path):
    path = extracted(name, tmp_path)
    for file in stored_files(name):
        os.utime(path / file, (LONG_AGO, LONG_AGO))
    check_answers(path, name, IN_A_FOLDER)
    assert {(path / file).stat().st_mtime for file in stored_files(name)} == {LONG_AGO}
    assert pr.verify(path) == recorded(f"{name}-answers")["verified bytes"]
    assert files_in(path) == stored_files(name)


@pytest.mark.slow_after(1)
def test_every_file_of_a_folder_is_read_for_some_answer(name, tmp_path):
    """Damage to any file fails a question, but for the old index of names, which is not read."""
    for number, (file, content) in enumerate(stored_files(name).items()):
        path = extracted(name, tmp_path / str(number))
        (path / file).write_bytes(bytes(len(content)))
        if file.endswith(".index"):
            check_answers(path, name, [questions.search])
        else:
            topics = [topic for topic in IN_A_FOLDER if topic.__name__ in file]
            with pytest.raises(pr.Error):
                questions.answers_of(path, name, topics or IN_A_FOLDER)


def test_a_pack_answers(name, tmp_path):
    pack, path = shutil.copy(STORED / f"{name}.pack", tmp_path), tmp_path / "unpacked.map"
    pr.unpack(pack, path)
    check_answers(path, name, (*EVERYWHERE, questions.search))
    pr.verify(path)


@pytest.mark.parametrize("store", storing.LMDB_STORES)
def test_an_lmdb_store_answers_and_is_not_changed(name, store, tmp_path):
    path = extracted(name, tmp_path, store)
    check_answers(path, name, EVERYWHERE)
    pr.verify(path)
    with pr.open(path) as roads:
        assert roads.info()["store"] == store
    assert files_in(path) == stored_files(name, store)


def test_the_keys_published_to_redis_answer(name, redis):
    redis.client.mset(stored_files(name, "redis"))
    check_answers(url := f"{redis.url}/0/{name}", name, IN_REDIS)
    pr.verify(url)


def test_a_folder_answers_after_publishing_it_now(name, redis, tmp_path):
    with pytest.warns(UserWarning, match="leaves out the (hierarchy|landmarks)"):
        pr.publish(extracted(name, tmp_path), url := f"{redis.url}/0/{name}")
    check_answers(url, name, IN_REDIS)


@pytest.mark.slow_after(1)
@pytest.mark.filterwarnings("ignore:the published map leaves out the landmarks")
def test_a_folder_answers_after_publishing_it_for_a_web_server(name, files, tmp_path):
    pr.publish(extracted(name, tmp_path), tmp_path / "www")
    check_answers(url := f"{files.url}/www", name, OVER_HTTP)
    pr.verify(url)


@pytest.mark.slow_after(1)
def test_a_folder_answers_over_http(name, tmp_path):
    path = extracted(name, tmp_path)
    with contextlib.closing(Files(tmp_path)) as server:
        check_answers(url := f"{server.url}/{path.name}", name, OVER_HTTP)
        pr.verify(url)


def test_a_folder_answers_after_converting_and_packing_it_now(name, tmp_path):
    pr.convert(path := extracted(name, tmp_path), "lmdb")
    with pytest.warns(UserWarning, match="leaves out the (hierarchy|landmarks|.* oracle)"):
        pr.pack(path, tmp_path / "new.pack")
    pr.unpack(tmp_path / "new.pack", tmp_path / "new.map")
    check_answers(tmp_path / "new.map", name, EVERYWHERE)


@pytest.mark.slow_after(1)
def test_building_onto_a_folder_keeps_its_profiles_overrides_and_times(name, tmp_path):
    storing.BUILDERS[name](path := extracted(name, tmp_path), cell_sizes=(12, 48))
    check_answers(path, name, EVERYWHERE)


def test_a_patch_can_be_cleared(name, tmp_path):
    subject, expected = SUBJECTS[name], recorded(f"{name}-answers")
    with pr.open(extracted(name, tmp_path)) as roads:
        assert roads.clear_overrides(subject.metrics[0]) == 2
        costs = questions.table(roads, subject)["costs"]
    assert costs == expected["table without the patch"] != expected["table"]["costs"]


@pytest.mark.slow_after(1)
def test_the_same_input_gives_the_same_answers_now(name, tmp_path):
    """Landmarks are left out, because a release may choose others."""
    storing.WRITERS[name](path := tmp_path / "new.map")
    check_answers(path, name, (*OVER_HTTP, questions.search))


def test_the_profiles_customize_the_stored_graph(tmp_path):
    with pr.open(path := extracted("town", tmp_path)) as roads:
        roads.customize(INPUT / "car.toml", "clique")
        roads.customize(INPUT / "van.toml", "skeleton", name=storing.VAN)
        metric = roads.customize(INPUT / "toll-free.toml")  # it extends a shipped profile
        across = questions.TOWN.trips["across the town"]
        for one, pays in ("car", True), (metric, False):
            assert ("Toll Street" in {s.name for s in roads.route(*across, one).steps}) == pays
    check_answers(path, "town", EVERYWHERE)


def test_the_phrase_file_words_the_steps(tmp_path):
    with pr.open(extracted("town", tmp_path), phrases=INPUT / "phrases.toml") as roads:
        assert questions.wording(roads) == recorded("town-answers")["wording"]
