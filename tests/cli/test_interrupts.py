"""Ctrl-C, sent to commands that the tests start."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest

import pocketroute as pr
from benchmarks.accuracy.interrupts import COUNTED, has_survivors, interrupt_commands
from benchmarks.support.workloads import command_line
from tests.support.paths import ROOT

INTERRUPTED = 130, "pocketroute: interrupted\n"
needs_proc = pytest.mark.skipif(not os.path.exists("/proc/self/maps"), reason="needs Linux")
# A command whose work is the function `run`, which the test supplies.
AS_COMMAND = """
import signal, time, weakref
import pocketroute.cli.info as command
from pocketroute import CorruptMap
from pocketroute.cli.main import main
{}
command.run = run
sys.argv[1:] = "info", "m"
sys.exit(main())
"""
TROUBLES = {
    "dropped in a finalizer": """
def run(options):
    weakref.finalize(set(), signal.raise_signal, signal.SIGINT)
    time.sleep(100)""",
    "turned into another error": """
def run(options):
    try:
        signal.raise_signal(signal.SIGINT)
    except BaseException:
        raise CorruptMap("damaged")""",
    "raised in eval": "def run(options): eval('signal.raise_signal(signal.SIGINT)')",
    "swallowed": """
def run(options):
    try:
        signal.raise_signal(signal.SIGINT)
    except BaseException:
        pass""",
    "followed by a cleanup that hangs": """
def run(options):
    try:
        signal.raise_signal(signal.SIGINT)
    finally:
        time.sleep(100)""",
}


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("trouble", TROUBLES)
def test_an_interrupt_ends_the_command_even_if_it_is(trouble, python):
    done = python(AS_COMMAND.format(TROUBLES[trouble]), timeout=60)
    assert (done.returncode, done.stderr) == INTERRUPTED


@pytest.mark.slow
def test_a_second_interrupt_lets_the_cleanup_finish(python):
    code = """
def run(options):
    try:
        signal.raise_signal(signal.SIGINT)
    finally:
        signal.raise_signal(signal.SIGINT)
        print("clean")"""
    done = python(AS_COMMAND.format(code))
    assert (done.returncode, done.stdout) == (130, "clean\n")


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("start", ["module", "script"])
def test_an_interrupt_during_the_imports(tmp_path, start):
    (tmp_path / "numpy.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    (script := tmp_path / "pocketroute").write_text("from pocketroute.cli.main import main; main()")
    line = command_line([]) if start == "module" else [sys.executable, script]
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}
    done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == INTERRUPTED


@pytest.mark.slow
def test_an_app_keeps_its_handlers_and_its_settings(grid_map, python):
    code = """
import os, signal
state = lambda: (list(map(signal.getsignal, signal.valid_signals())), dict(os.environ),
    sys.excepthook, sys.unraisablehook, sys.stdout, signal.pthread_sigmask(signal.SIG_BLOCK, ()))
before = state()
from pocketroute.cli.main import main
print(main(["customize", sys.argv[1], "weight"]), state() == before)"""
    assert python(code, grid_map, "pocketroute").stdout.endswith("0 True\n")


@needs_proc
@pytest.mark.slow
def test_an_interrupt_ends_the_compiler_and_leaves_the_cache_empty(grid_map, tmp_path):
    (cache := tmp_path / "cache").mkdir()
    with subprocess.Popen(
        command_line(["route", grid_map, "1", "2"]),
        cwd=ROOT,
        env=os.environ | {"POCKETROUTE_KERNEL_CACHE": str(cache)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        assert "compiling" in process.stderr.readline()
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read()) == INTERRUPTED
    assert (has_survivors(process.pid), list(cache.iterdir())) == (False, [])


@needs_proc
@pytest.mark.slow
def test_real_signals_at_random_moments(workload, tmp_path):
    names = ["build", "pairs", "table -o", "search", "unpack", "trees, processes", "serve"]
    trials = interrupt_commands(workload, names, 21, tmp_path / "copy", seed=1)
    assert sum(trial.timing == COUNTED for _, trial in trials) == 21
    assert [(name, trial.faults) for name, trial in trials if trial.faults] == []


@pytest.mark.slow
def test_a_server_closes_after_its_wait_was_interrupted(town):
    with pr.Server(town, port=0) as server, pytest.raises(KeyboardInterrupt):
        arguments = threading.main_thread().ident, signal.SIGINT
        threading.Timer(0.3, signal.pthread_kill, arguments).start()
        server.wait()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2]))).close()
