"""The same answers as the server's from C, Java, WebAssembly and other processors."""

import functools
import json
import os
import shutil

import pytest

import pocketroute as pr
from tests.sdk.programs import (
    ARM,
    EXAMPLES,
    HERE,
    QEMU,
    as_lines,
    built_by_cmake,
    compiled,
    java_command,
    needs,
    run,
)
from tests.sdk.server import END, START, pairs_in, served

pytestmark = pytest.mark.slow
ROUTE = EXAMPLES / "c" / "route.c"
TAGGING = HERE / "tagged.c", "-Wl,--wrap=calloc,--wrap=realloc,--wrap=free"


@functools.cache
def servers_routes(path, name):
    """Return 500 pairs of places that have a route and some that lack one, with the answers."""
    found = []
    with pr.open(path, cache="32M") as roads:
        for pair in pairs_in(name, 1000):
            found.append((pair, served(roads, "route", pair).get("routes")))
            if sum(routes is not None for _, routes in found) == 500:
                return found
    raise AssertionError("too few routes")


def in_c(sdk, scratch):
    return [compiled(sdk("linux-x86_64"), scratch / "route", ROUTE)]


def in_java(sdk, scratch):
    return java_command(sdk("linux-x86_64"), scratch)


def in_node(sdk, _):
    needs("node", "clang")
    return "node", HERE / "routes.mjs", sdk("wasm32")


def on_arm_with_tags(sdk, scratch):
    needs(ARM, QEMU[0])
    return *QEMU, compiled(sdk("linux-aarch64"), scratch / "route", ROUTE, *TAGGING, compiler=ARM)


def with_androids_arm_kernels(sdk, scratch):
    needs(ARM, QEMU[0])
    folder = sdk("android-arm64")
    built = built_by_cmake(
        folder, scratch / "built", "CMAKE_SYSTEM_NAME=Linux", f"CMAKE_C_COMPILER={ARM}"
    )
    library = built / "libpocketroute.a"
    return *QEMU, compiled(
        folder, scratch / "route", ROUTE, *TAGGING, compiler=ARM, library=library
    )


def with_androids_x86_kernels(sdk, scratch):
    built = built_by_cmake(folder := sdk("android-x86_64"), scratch / "built")
    return [compiled(folder, scratch / "route", ROUTE, library=built / "libpocketroute.a")]


@pytest.mark.parametrize(
    ("name", "program"),
    [
        *(
            (name, one)
            for name in ("malta-2018", "porto")
            for one in (in_c, in_java, in_node, on_arm_with_tags)
        ),
        ("malta-2018", with_androids_arm_kernels),
        ("malta-2018", with_androids_x86_kernels),
    ],
)
def test_routes_equal_the_servers(sdk, customized, tmp_path, name, program):
    pairs, expected = zip(*servers_routes(path := customized(name), name), strict=True)
    lines = run(*program(sdk, tmp_path), path, "car", given=as_lines(pairs), may_fail=True).stdout
    for pair, line, routes in zip(pairs, lines.split("\n")[:-1], expected, strict=True):
        assert (json.loads(line)["routes"] if line else None) == routes, pair


@pytest.mark.parametrize("program", [in_java, in_node])
def test_a_binding_has_all_services_options_and_failures(sdk, town, path, tmp_path, program):
    printed = run(*program(sdk, tmp_path), path, "tour").stdout
    route, nearest, table, *failures = map(json.loads, printed.splitlines())
    query = "steps=true&language=de&alternatives=2&voice_units=imperial&geometries=geojson"
    query += "&annotations=maxspeed&banner_instructions=false"
    assert route == served(town, "route", [START, END], query)
    assert nearest == served(town, "nearest", [START], "number=3")
    assert table == served(town, "table", [START, END], "annotations=duration,distance")
    assert failures == [[4, True], [2, False], [130, False], [2, False]]


PAGE = """<script type="module">
import { open, inMemory } from "./lib/pocketroute.js";
const files = {};
for (const name of %s) {
  files[name] = new Uint8Array(await (await fetch(`town.map/${name}`)).arrayBuffer());
}
const map = await open(await fetch("lib/pocketroute.wasm"), inMemory(files));
window.answer = map.route("car", %s);
</script>"""


@pytest.mark.heavy
def test_the_module_runs_in_a_browser(sdk, town, path, tmp_path, files):
    needs("clang", "chromium")
    browsers = pytest.importorskip("playwright.sync_api")
    shutil.copytree(sdk("wasm32") / "lib", tmp_path / "lib")
    ends = [{"lat": lat, "lon": lon} for lat, lon in (START, END)]
    (tmp_path / "app.html").write_text(PAGE % (json.dumps(os.listdir(path)), json.dumps(ends)))
    with browsers.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.route(
            "**/*", lambda one: one.fulfill(path=one.request.url.replace(files.url, str(tmp_path)))
        )
        page.goto(f"{files.url}/app.html")
        answer = page.wait_for_function("JSON.stringify(window.answer)").json_value()
    assert json.loads(answer) == served(town, "route", [START, END])


def test_the_node_example_drives_ferrostar_to_the_end(sdk, customized):
    needs("node", "clang")
    if not (modules := HERE.parent / "server/sdks/node_modules").is_dir():
        pytest.skip("needs `npm install --prefix tests/server/sdks`")
    ends, example = ("35.8989,14.5146", "35.896,14.489"), EXAMPLES / "node" / "navigate.mjs"
    spoken = run("node", example, sdk("wasm32"), modules, customized("malta-2018"), *ends).stdout
    assert "At the roundabout, take the second exit" in spoken
    assert spoken.splitlines()[-1] == "arrived"
