"""The compiled libraries, and what a routing process imports."""

import os
import shutil
import subprocess

import pytest

from pocketroute.native import libraries
from pocketroute.native.build import compile_object
from pocketroute.native.libraries import DEVICE, fingerprint, source_of
from pocketroute.native.targets import Target, host_target
from tests.conftest import ROOT

pytest.importorskip("numba")
PLAIN = Target("linux-x86_64", "x86-64")
PROBE = """
import numpy, pocketroute
from tests.extmem import probes
print(probes.item(numpy.arange(9), 7), "numba" in sys.modules, "llvmlite" in sys.modules)
"""


@pytest.mark.skipif(not shutil.which("nm"), reason="needs nm, from binutils")
def test_device_kernels_need_nothing_of_numba_or_python(tmp_path):
    compile_object(DEVICE, tmp_path / "device.o", host_target().cpu, "", False)
    listing = subprocess.run(["nm", tmp_path / "device.o"], capture_output=True, text=True)
    symbols = [line.split()[-2:] for line in listing.stdout.splitlines()]
    undefined = {name for kind, name in symbols if kind in "Uwv"}
    assert undefined <= {"memcpy", "memmove", "memset"}
    entry_count = sum(source_of(module).count(b"\n@entry\n") for module in DEVICE.modules)
    assert sum(kind == "T" for kind, _ in symbols) == entry_count > 0


def test_every_entry_point_is_in_a_library():
    files = [file for top in ROOT.glob("*/__init__.py") for file in top.parent.rglob("*.py")]
    modules = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts)
        for file in files
        if "\n@entry\n" in file.read_text()
        and file.relative_to(ROOT).parts[0] not in ("tests", "benchmarks")
    }
    assert modules == {module for library in libraries.LIBRARIES for module in library.modules}


def test_a_change_in_any_callee_changes_the_fingerprint(monkeypatch):
    before = fingerprint(DEVICE, PLAIN, False)
    assert fingerprint(DEVICE, PLAIN._replace(cpu="x86-64-v3"), False) != before
    for changed in ("extmem.bits", "extmem.heap", "pocketroute.native.intrinsics"):
        monkeypatch.setattr(
            libraries, "source_of", lambda name, it=changed: source_of(name) + b"#" * (name == it)
        )
        assert fingerprint(DEVICE, PLAIN, False) != before


def test_routing_imports_nothing_heavy(grid_map, python):
    code = """
import pocketroute as pr
with pr.open(sys.argv[1]) as roads:
    roads.customize("weight")
    assert roads.route(1, 1600).nodes
print(*{"numba", "llvmlite", "lmdb", "bitarray", "osmium", "scipy"} & set(sys.modules))
"""
    done = python(code, grid_map)
    assert (done.returncode, done.stdout.strip()) == (0, ""), done.stderr


def test_without_a_linker_llvm_loads_the_kernels(tmp_path, python):
    environment = os.environ | {"PATH": str(tmp_path), "POCKETROUTE_KERNEL_CACHE": str(tmp_path)}
    first, second = (python(PROBE, env=environment) for _ in range(2))
    assert first.stdout == second.stdout == "7 False True\n", first.stderr
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr


def test_an_apps_own_layout_module_is_named(tmp_path, python):
    (tmp_path / "layout.py").write_text("")
    done = python("import pocketroute", cwd=tmp_path)
    assert f"{tmp_path / 'layout.py'} hides pocketroute's own package" in done.stderr
