"""An exception from a signal handler, at every point where Python runs handlers."""

import _imp
import _thread
import contextlib
import errno
import fcntl
import gc
import importlib.util
import itertools
import shutil
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import pocketroute as pr
from benchmarks.accuracy.interrupts import catch_interrupts, requests_of
from extmem.callbacks import FAILED, PROTOTYPE, Callback
from extmem.locking import writer_lock
from extmem.outputs import replacing
from extmem.packages import has
from extmem.threads import thread_pool
from overlay.query.searcher import StreetSearcher
from pocketroute.store.pool import Pool
from tests.support.graphs import grid
from tests.support.suites import sampled

A, B = pr.Point(0.0008, 0.0001), pr.Point(0.0127, 0.0138)
PATIENCE_S = 60


def interrupts_of(work, step=1):
    """Run `work` again and again, with an interrupt on entering each function in turn and after
    each call into C. Yield each interrupt, whose traceback keeps its frames alive."""
    for point in itertools.count(0, step):
        events, dropped = itertools.count(), []

        def profile(frame, event, argument, events=events, point=point):
            if event in ("call", "c_return") and next(events) == point:
                raise KeyboardInterrupt

        hook, sys.unraisablehook = sys.unraisablehook, dropped.append
        try:
            try:
                sys.setprofile(profile)
                work()
            finally:
                sys.setprofile(None)
                sys.unraisablehook = hook
        except KeyboardInterrupt as interrupt:
            yield interrupt
        else:
            assert not any("ctypes" in (one.err_msg or "") for one in dropped)
            if next(events) <= point:
                assert point > 3 * step
                return
            assert dropped, "the interrupt was swallowed"  # Python drops those in finalizers


def in_time(work):
    """Return what `work` does on another thread, and fail if it hangs."""
    results = []
    (thread := threading.Thread(target=lambda: results.append(work()), daemon=True)).start()
    thread.join(PATIENCE_S)
    assert results, "it hung or failed"
    return results[0]


def test_signals_that_wait_for_a_callback_are_not_lost():
    def handler(number, frame):
        raise TimeoutError(number)

    callback, before = Callback(lambda n: 2 * n), signal.signal(signal.SIGUSR1, handler)
    try:
        for _ in range(3):
            double, answers = PROTOTYPE(callback.address()), []
            assert double(21) == 42
            # No bytecode runs between the signal and the callback, as within a kernel.
            trip = map(_thread.interrupt_main, [signal.SIGUSR1])
            answers.extend(itertools.chain(trip, map(double, [21])))
            assert answers[1] == FAILED
            assert isinstance(callback.take_failure(), TimeoutError)
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_the_pool_never_loses_its_searcher_and_lends_none_that_was_disturbed():
    pool, half_done = Pool(1, StreetSearcher), []

    def request():
        with pool as searcher:
            assert searcher not in half_done
            half_done.append(searcher)
            half_done.pop()
        return True

    for _ in interrupts_of(request):
        assert in_time(request)
    assert half_done
    in_time(pool.close)


def test_the_pool_keeps_a_warm_searcher_after_an_ordinary_error():
    pool = Pool(2, StreetSearcher)
    with contextlib.suppress(pr.NoRoute), pool as first:
        raise pr.NoRoute
    with pool as second, pool as third:
        assert first is second is not third


def test_a_waiting_request_goes_before_the_next_of_a_busy_thread():
    pool, order = Pool(1, StreetSearcher), []

    def request(name):
        with pool:
            order.append(name)

    with ThreadPoolExecutor(1) as other:
        with pool:
            waiting = other.submit(request, "waiting")
            while "_await_return" not in str(list(map(stack_of, sys._current_frames().values()))):  # noqa: SLF001
                time.sleep(0.001)
        request("busy")
        waiting.result()
    assert order == ["waiting", "busy"]


def stack_of(frame):
    return [frame.f_code.co_name, *stack_of(frame.f_back)] if frame else []


@pytest.mark.parametrize("step", sampled([1, 23], 23))
@pytest.mark.parametrize("asked", [{}, {"avoid": "toll", "budget_ms": 1e6}])
def test_the_next_answer_is_right(town, asked, step):
    def request():
        route = town.route(A, B, **asked)
        return route.cost, route.nodes

    right, reads = request(), 0
    for _ in interrupts_of(lambda: (town.drop_caches(), request()), step):
        assert (in_time(request), gc.isenabled()) == (right, True)
        assert town.io.reads >= reads
        reads = town.io.reads
    in_time(town.close)


@pytest.mark.parametrize("has_locks", [True, False])
def test_the_writers_lock_is_free_while_the_interrupt_is_still_held(
    tmp_path, monkeypatch, has_locks
):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "no locks")

    def write():
        with writer_lock(tmp_path):
            return True

    if not has_locks:
        monkeypatch.setattr(fcntl, "flock", refuse)
        monkeypatch.setattr("extmem.locking.ABANDONED_SECONDS", 0.05)
    for _ in interrupts_of(write):
        assert in_time(write)


def test_an_output_is_whole_or_absent(tmp_path):
    def write():
        with replacing(tmp_path / "out") as out:
            out.write(b"first")
            out.write(b" second")

    for _ in interrupts_of(write):
        assert [file.read_bytes() for file in tmp_path.iterdir()] in ([], [b"first second"])


def test_no_job_runs_after_its_pool_has_ended():
    running = set()

    def job(number):
        running.add(number)
        time.sleep(0.001)
        running.remove(number)
        return -number

    def work():
        with thread_pool(2) as pool:
            assert pool.map(job, range(4)) == [0, -1, -2, -3]

    for _ in interrupts_of(work):
        assert not running


def test_a_jobs_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), thread_pool(2) as pool:
        pool.map(lambda number: 1 / number, [1, 0, 2])


@pytest.mark.slow
@pytest.mark.parametrize("command", ["unpack", "convert", "rebuild"])
def test_a_map_is_whole_or_absent(grid_map, tmp_path, command):
    pr.pack(grid_map, tmp_path / "m.zst")
    target, sizes = grid_map if command == "rebuild" else tmp_path / "new", itertools.count()
    with pr.open(grid_map) as roads:
        cost = roads.cost(1, 1600)
    work = {
        "unpack": lambda: pr.unpack(tmp_path / "m.zst", target),
        "convert": lambda: pr.convert(grid_map, "files", target),
        "rebuild": lambda: pr.build(grid(40), target, cell_sizes=[200 + next(sizes) % 2]),
    }[command]
    work()
    discard = (lambda: None) if target is grid_map else lambda: shutil.rmtree(target, True)
    discard()
    for _ in interrupts_of(lambda: (work(), sys.setprofile(None), discard()), 37):
        if target.exists():
            assert not list(target.glob(".*"))
            with pr.open(target) as roads:
                assert roads.cost(1, 1600) == cost
        discard()


def takes_the_import_lock(work):
    """Tell whether `work` does. An interrupt can leave that lock held, and other threads hang."""
    called = []
    sys.setprofile(lambda frame, event, argument: event == "c_call" and called.append(argument))
    try:
        work()
    finally:
        sys.setprofile(None)
    return _imp.acquire_lock in called


@pytest.mark.parametrize(
    ("package", "is_there"), [("sys", True), ("this", True), ("absent", False)]
)
def test_looking_for_a_package_takes_no_lock(package, is_there):
    assert has(package) == is_there
    assert not takes_the_import_lock(partial(has, package))
    assert takes_the_import_lock(partial(importlib.util.find_spec, "absent"))


@pytest.mark.slow
def test_no_request_takes_the_import_lock_a_second_time(workload, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "numba", raising=False)  # as in an app
    workload.copy_to(tmp_path)
    with pr.open(tmp_path / "m") as roads:
        roads.customize("car", name="spare")
        for name, request in requests_of(workload, tmp_path / "m").items():
            request(roads, 0)
            assert not takes_the_import_lock(partial(request, roads, 0)), name


@pytest.mark.slow
def test_real_signals_in_one_process(workload, tmp_path):
    outcomes = catch_interrupts(workload, 300, tmp_path / "copy", seed=1)
    assert outcomes["caught"] == 300
    assert not [outcome for outcome in outcomes if outcome.startswith("FAULT")]
