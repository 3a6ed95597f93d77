"""The compiled libraries, and what a routing process imports."""

import ast
import shutil
import subprocess

import pytest

from pocketroute.native import libraries
from pocketroute.native.build import optimize, translate
from pocketroute.native.libraries import DEVICE, fingerprint, imports_in, source_of, sources_of
from pocketroute.native.targets import Target, host_target
from pocketroute.shadowing import ENGINE_PACKAGES
from tests.support.paths import ROOT

pytest.importorskip("numba")
PLAIN = Target("linux-x86_64", "x86-64")
SOURCES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for package in ("pocketroute", *ENGINE_PACKAGES)
    for file in (ROOT / package).rglob("*.py")
}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("nm"), reason="needs nm, from binutils")
def test_device_kernels_need_nothing_of_numba_or_python(tmp_path):
    optimize(DEVICE, translate([DEVICE], tmp_path, False), tmp_path / "device.o", host_target().cpu)
    listing = subprocess.run(["nm", tmp_path / "device.o"], capture_output=True, text=True)
    symbols = [line.split()[-2:] for line in listing.stdout.splitlines()]
    undefined = {name for kind, name in symbols if kind in "Uwv"}
    assert undefined <= {"memcpy", "memmove", "memset"}
    entry_count = sum(source_of(module).count(b"\n@entry\n") for module in DEVICE.modules)
    assert sum(kind == "T" for kind, _ in symbols) == entry_count > 0


def test_every_entry_point_is_in_a_library():
    modules = {name for name, file in SOURCES.items() if "\n@entry\n" in file.read_text()}
    listed = *libraries.LIBRARIES, libraries.EMBEDDED
    assert modules == {module for library in listed for module in library.modules}


def imports_by_syntax(source):
    """Find the project's modules that a source imports, from its syntax tree."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "the fingerprint does not follow relative imports"
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in SOURCES else node.module for name in named}
    return found & SOURCES.keys()


@pytest.mark.slow
def test_the_fingerprint_sees_every_import_in_the_project():
    assert len(SOURCES) > 300
    for module, file in SOURCES.items():
        source = file.read_bytes()
        if module != "pocketroute":  # its docstring shows an import
            assert imports_in(source) == imports_by_syntax(source), module


@pytest.mark.parametrize(
    "source",
    [
        "import extmem.errors",
        "import extmem.errors as errors",
        "from extmem import errors",
        "from extmem import errors as status, progress  # not reader",
        "from extmem import (\n    errors,  # not reader\n    progress,\n)",
        "from pocketroute import profiles",
        "from pocketroute.profiles import SHIPPED_PROFILES",
        "def late():\n    from extmem.errors import Error",
        "import overlay_of_an_app\nimport layout",
    ],
)
def test_the_fingerprint_sees_every_form_of_import(source):
    assert imports_in(source.encode()) == imports_by_syntax(source) != set()


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("library", libraries.LIBRARIES, ids=lambda library: library.name)
def test_the_fingerprint_covers_all_that_a_library_imports(library):
    reached, pending = set(), [*library.modules, libraries.COMPILER]
    while pending:
        reached.add(module := pending.pop())
        pending += imports_by_syntax(SOURCES[module].read_bytes()) - reached
    assert sources_of(library).keys() == reached


def test_a_change_in_any_callee_changes_the_fingerprint(monkeypatch):
    before = fingerprint(DEVICE, PLAIN, False)
    assert fingerprint(DEVICE, PLAIN._replace(cpu="x86-64-v3"), False) != before
    for changed in ("extmem.lang.bits", "extmem.lang.heap", "pocketroute.native.intrinsics"):
        monkeypatch.setattr(
            libraries, "source_of", lambda name, it=changed: source_of(name) + b"#" * (name == it)
        )
        assert fingerprint(DEVICE, PLAIN, False) != before


HEAVY = {"numba", "llvmlite", "lmdb", "bitarray", "osmium", "scipy", "charset_normalizer"}
HEAVY |= {"urllib3", "waitress", "distributed", "redis"}


@pytest.fixture
def run_lightly(python):
    """Run code in a fresh interpreter, check that it imports nothing heavy, and give its output.

    An attempt counts too, so that the check holds where a package is not installed."""
    watch = "tried = set()\n"
    watch += "sys.addaudithook(lambda event, about: event == 'import' and tried.add(about[0]))\n"

    def run(code, *arguments):
        done = python(f"{watch}{code}\nprint(*tried, *sys.modules)", *arguments)
        assert done.returncode == 0, done.stderr
        *output, modules = done.stdout.splitlines()
        packages = {name.partition(".")[0] for name in modules.split()}
        assert packages & (HEAVY | {"pocketroute"}) == {"pocketroute"}
        return "\n".join(output)

    return run


def test_routing_imports_nothing_heavy(grid_map, run_lightly):
    code = """
import pocketroute as pr
with pr.open(sys.argv[1]) as roads:
    roads.customize("weight")
    print(roads.route(1, 1600).nodes[-1])
"""
    assert run_lightly(code, grid_map) == "1600"


def test_routing_on_streets_imports_nothing_heavy(town, tmp_path, run_lightly):
    code = """
import pocketroute as pr
with pr.open(sys.argv[1]) as roads:
    roads.customize("car")
    route = roads.route(pr.Point(0.0008, 0.0001), pr.Point(0.0127, 0.0138))
    print(len(route.steps), len(route.geometry), route.steps[-1].instruction)
"""
    steps, points, last = run_lightly(code, tmp_path / "town.map").split(maxsplit=2)
    assert (int(steps) > 2, int(points) > 2, last[:16]) == (True, True, "You have arrived")


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("form", "sign"),
    [("text", "Turn "), ("json", '"geometry"'), ("geojson", '"LineString"'), ("gpx", "<trkpt")],
)
def test_the_route_command_imports_nothing_heavy(town, tmp_path, run_lightly, form, sign):
    code = "from pocketroute.cli.main import main\nassert main(sys.argv[1:]) == 0"
    ends = "0.0008,0.0001", "0.0127,0.0138"
    output = run_lightly(code, "route", tmp_path / "town.map", *ends, "--format", form)
    assert "You have arrived" in output and sign in output


def test_an_apps_own_layout_module_is_named(tmp_path, python):
    (tmp_path / "layout.py").write_text("")
    done = python("import pocketroute", cwd=tmp_path)
    assert f"{tmp_path / 'layout.py'} hides pocketroute's own package" in done.stderr


def test_the_route_command_leaves_openssl_unloaded(grid_map, python):
    code = "from pocketroute.cli.main import main\nmain(sys.argv[1:])\n"
    code += "print('_hashlib' in sys.modules)"
    assert python(code, "route", grid_map, 1, 1600).stdout.splitlines()[-1] == "False"
