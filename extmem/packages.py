"""Packages that a small device may lack."""

import sys

from extmem.errors import InputError

# In Termux pip builds lmdb from source, and Android's C library has no robust mutexes.
TERMUX_LMDB = "CFLAGS=-DMDB_USE_ROBUST=0 pip install lmdb"


def is_android() -> bool:
    return hasattr(sys, "getandroidapilevel")


def has(package: str) -> bool:
    """Whether a package is installed. This does not import it.

    Unlike `importlib.util.find_spec` it takes no import lock, which an interrupt can leave held.
    """
    if package in sys.modules:
        return sys.modules[package] is not None
    return any(finder.find_spec(package, None) for finder in sys.meta_path)


def install_command(package: str) -> str:
    """Return the shell command that installs a package on this system."""
    return TERMUX_LMDB if package == "lmdb" and is_android() else f"pip install {package}"


def need(package: str, purpose: str, otherwise: str = "") -> None:
    """Raise an `InputError` that says what to install, unless a package is installed."""
    if not has(package):
        command = install_command(package)
        raise InputError(f"{purpose} needs the package {package}: {command}{otherwise}")
