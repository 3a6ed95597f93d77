"""Packages that a small device may lack."""

import importlib.util

from extmem.errors import InputError


def has(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


def need(package: str, purpose: str, otherwise: str = "") -> None:
    if not has(package):
        raise InputError(f"{purpose} needs the package {package}: pip install {package}{otherwise}")
