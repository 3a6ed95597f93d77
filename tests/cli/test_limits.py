"""The commands on a full disk, with no standard output, and with little address space."""

import os
import resource
import subprocess

import pytest

import pocketroute as pr
from benchmarks.speed.limits import run_limited
from benchmarks.support.workloads import command_line, faults_in
from extmem import address_space
from tests.support.graphs import grid
from tests.support.paths import ROOT

WRITERS = ["build", "rebuild", "customize", "traffic", "contract", "oracle", "times"]
WRITERS += ["trees", "landmarks", "table -o", "pack", "unpack", "convert", "sweep"]
ON_DEVICES = ["route", "alternatives", "avoid", "depart", "customize", "traffic", "table"]
ON_DEVICES += ["isochrone", "match", "search", "serve", "build"]
PRINTERS = ["route", "pairs", "table", "match", "isochrone", "search", "verify"]
needs_linux = pytest.mark.skipif(not os.path.exists("/proc/self/status"), reason="needs Linux")


def last_line_of_failure(status, messages):
    assert (status, "Traceback" in messages, "Exception" in messages) == (4, False, False), messages
    return messages.splitlines()[-1]


@needs_linux
@pytest.mark.slow
@pytest.mark.parametrize("most_bytes", [0, 1500, 10_000])
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_cannot_grow(workload, tmp_path, name, most_bytes):
    done = run_limited(workload, name, tmp_path / "copy", {resource.RLIMIT_FSIZE: most_bytes})
    if done.status or most_bytes < 10_000:
        assert last_line_of_failure(done.status, done.messages).startswith("pocketroute: ")
    assert faults_in(tmp_path / "copy") == []


def test_an_lmdb_that_cannot_be_made(workload, tmp_path, cli, monkeypatch):
    import lmdb

    def fail(path, *arguments, **options):
        raise lmdb.DiskError(f"{path}: No space left on device")

    monkeypatch.chdir(workload.copy_to(tmp_path / "copy")["cwd"])
    monkeypatch.setattr(lmdb, "open", fail)
    status, _, messages = cli(*workload.commands()["convert"])
    assert last_line_of_failure(status, messages).endswith(": No space left on device")
    assert faults_in(tmp_path / "copy") == []


def fill_standard_output():
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
    os.lseek(1, (1 << 20) - 10, os.SEEK_SET)


@pytest.mark.slow
@pytest.mark.parametrize("trouble", [fill_standard_output, lambda: os.close(1)])
@pytest.mark.parametrize("name", [*PRINTERS, "--version", "route --help"])
def test_standard_output_that_is_full_or_closed(workload, tmp_path, name, trouble):
    line = command_line(workload.commands().get(name, name.split()))
    settings = workload.copy_to(tmp_path / "copy")
    settings["env"]["PYTHONUNBUFFERED"] = "1" * (len(name) % 2)
    with (tmp_path / "out").open("wb") as out:
        done = subprocess.run(
            line, stdout=out, stderr=subprocess.PIPE, text=True, preexec_fn=trouble, **settings
        )
    assert "cannot write standard output" in last_line_of_failure(done.returncode, done.stderr)


@pytest.mark.slow
@pytest.mark.parametrize("is_closed", [True, False])
def test_messages_that_cannot_be_written_change_no_status(grid_map, is_closed):
    def run(*words):
        reader, writer = os.pipe()
        os.close(reader)
        with open(writer, "wb") as cut_off:
            line, close = command_line(words), (lambda: os.close(2)) if is_closed else None
            done = subprocess.run(
                line, cwd=ROOT, stdout=subprocess.PIPE, stderr=cut_off, preexec_fn=close
            )
        return done.returncode, bool(done.stdout)

    assert [run("route", grid_map, "1", end) for end in ("2", "9999")] == [(0, True), (2, False)]


@needs_linux
@pytest.mark.slow
@pytest.mark.parametrize("name", ON_DEVICES)
def test_400_megabytes_of_addresses_are_enough(workload, tmp_path, name):
    free, limited = (
        run_limited(workload, name, tmp_path / "copy", limits)
        for limits in ({}, {resource.RLIMIT_AS: 400_000 * 1024})
    )
    assert (free.status, limited.status) == (0, 0), limited.messages
    assert limited.output == free.output or name in ("serve", "customize", "traffic", "build")


@needs_linux
@pytest.mark.slow
def test_running_out_of_memory_is_one_line(grid_map, python):
    code = """
import resource
from pocketroute.cli.main import main
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (50 << 20),) * 2)
sys.exit(main())"""
    done = python(code, "route", grid_map, 1, 2, "--cache", "500M")
    assert "out of memory (cannot reserve" in last_line_of_failure(done.returncode, done.stderr)


@pytest.mark.slow
def test_what_starts_small_grows_and_gives_the_same(tmp_path, monkeypatch):
    def work(path):
        pr.build(grid(60), path, cell_sizes=[64, 1024])
        with pr.open(path) as roads:
            roads.customize("weight", threads=2)
            roads.update([(1, 2, 999), (1830, 1831, 0)])
            penalties = {(node, node + 1): 3 for node in range(1, 3600) if node % 60}
            routes = [roads.route(1, end, penalties=penalties) for end in (3600, 1830)]
            routes += roads.routes([(start, 60) for start in (3541, 3000)], penalties={(2, 3): 2})
            routes.append(roads.route(1, 3600))
            answers = [(route.cost, route.exact, len(route.nodes)) for route in routes]
        return answers, {file.name: file.read_bytes() for file in path.iterdir()}

    generous = work(tmp_path / "generous")
    monkeypatch.setattr(address_space, "is_scarce", lambda: True)
    for name in (
        "layout.build.sections.MODEST_ROOM",
        "overlay.customize.stream.MODEST_ROOM_BYTES",
        "overlay.customize.patch.FIRST_RECORD_ROOM",
        "overlay.search.searcher.MODEST_ROOM",
        "pocketroute.guided.searcher.MODEST_MEMORY",
    ):
        monkeypatch.setattr(name, 8192)
    assert work(tmp_path / "modest") == generous


@needs_linux
@pytest.mark.slow
def test_a_compiler_that_runs_out_of_memory_is_one_line(workload, tmp_path, monkeypatch):
    monkeypatch.setenv("POCKETROUTE_KERNEL_CACHE", str(tmp_path / "cache"))
    done = run_limited(workload, "route", tmp_path / "copy", {resource.RLIMIT_AS: 250_000 * 1024})
    assert "out of memory (compiling" in last_line_of_failure(done.status, done.messages)
