"""Loads the plugins in tests/support, and compiles the kernels before the first test."""

import gc
import signal

from extmem.packages import has
from pocketroute.native.libraries import LIBRARIES, ON_DEVICES
from pocketroute.native.loader import load

pytest_plugins = ["tests.support.suites", "tests.support.fixtures", "tests.support.server_fixtures"]


def pytest_configure():
    """Set up each process of the run."""
    # A shell's background job ignores Ctrl-C, and the commands that tests start would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.set_threshold(100_000)  # the references make millions of objects, and hardly any cycles


def pytest_sessionstart(session):
    """Compile the libraries once, before any worker process starts.

    A run in one process compiles only those that it uses."""
    if not session.config.getoption("numprocesses", None):
        return
    load(*(LIBRARIES if has("numba") else ON_DEVICES))
