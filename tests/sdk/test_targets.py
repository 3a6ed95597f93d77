"""What `pocketroute sdk` writes for each target, as the binary tools see it."""

import os
import re

import pytest

from pocketroute.sdk.targets import SDK_TARGETS
from tests.sdk.programs import ARM, built_by_cmake, needs, run

pytestmark = pytest.mark.slow
PUBLIC = {
    f"pr_{name}"
    for name in ["open", "close", "route", "nearest", "table", "free", "last_error", "version"]
}
OF_ANY_LIBC = {"memcpy", "memmove", "memset"}


def symbols(file, *options):
    needs("llvm-nm")
    return set(run("llvm-nm", "--format=just-symbols", *options, file).stdout.split())


def least_alignment(file):
    loads = re.findall(r"^ *LOAD .* (0x\w+)$", run("readelf", "-lW", file).stdout, re.MULTILINE)
    return min(int(one, 16) for one in loads)


@pytest.mark.parametrize("name", ["linux-x86_64", "linux-aarch64"])
def test_a_linked_library_is_small_and_exports_only_its_own(sdk, name):
    needs(ARM)
    file = sdk(name) / "lib" / "libpocketroute.so"
    assert symbols(file, "-D", "--defined-only") == PUBLIC
    assert file.stat().st_size <= 1_000_000
    assert least_alignment(file) >= 16384


def test_the_webassembly_module_is_small_and_exports_only_its_own(sdk):
    needs("node", "clang")
    file = sdk("wasm32") / "lib" / "pocketroute.wasm"
    script = "const m = new WebAssembly.Module(fs.readFileSync(process.argv[1]));"
    script += "console.log(WebAssembly.Module.exports(m).map(one => one.name).join(' '))"
    exported = set(run("node", "-e", script, file).stdout.split())
    assert exported - PUBLIC == {"memory", "_initialize", "pr_js_allocate", "pr_js_is_cancelled"}
    assert file.stat().st_size <= 1_000_000


@pytest.mark.parametrize(
    ("name", "machine", "compiler"),
    [("android-arm64", "AArch64", ARM), ("android-x86_64", "X86-64", "cc")],
)
def test_an_android_object(sdk, tmp_path, name, machine, compiler):
    needs(compiler)
    kernels = sdk(name) / "lib" / "kernels.o"
    assert re.search(
        rf"ELF64.*Type: +REL.*Machine: .*{machine}", run("readelf", "-h", kernels).stdout, re.DOTALL
    )
    assert symbols(kernels, "--undefined-only") <= OF_ANY_LIBC
    options = "BUILD_SHARED_LIBS=ON", "POCKETROUTE_JNI=ON", f"CMAKE_C_COMPILER={compiler}"
    built = built_by_cmake(sdk(name), tmp_path, "CMAKE_SYSTEM_NAME=Linux", *options)
    assert symbols(built / "libpocketroute.so", "-D", "--defined-only") == PUBLIC
    for library in built.glob("*.so"):
        assert least_alignment(library) >= 16384
        assert "TEXTREL" not in run("readelf", "-d", library).stdout


def test_the_ios_object(sdk):
    needs("llvm-objdump")
    kernels = sdk("ios-arm64") / "lib" / "kernels.o"
    headers = run("llvm-objdump", "--macho", "--private-headers", kernels).stdout
    assert re.search(r"MH_MAGIC_64 +ARM64 .* OBJECT", headers)
    assert re.search(r"platform ios\s+sdk n/a\s+minos 13.0", headers)
    of_apples = {f"_{name}" for name in (*OF_ANY_LIBC, "bzero", "memset_pattern16")}
    assert symbols(kernels, "--undefined-only") <= of_apples
    defined = run("llvm-nm", "-m", "--defined-only", "--extern-only", kernels).stdout.splitlines()
    assert defined and all("private external" in line for line in defined)


@pytest.mark.parametrize("name", ["android-arm64", "ios-arm64"])
def test_the_register_that_the_system_reserves_is_not_used(sdk, name):
    needs("llvm-objdump")
    code = run("llvm-objdump", "-d", "--no-show-raw-insn", sdk(name) / "lib" / "kernels.o").stdout
    assert re.search(r"\bx17\b", code) and not re.search(r"\b[wx]18\b", code)


def test_the_header_serves_c_plus_plus_and_as_a_module(sdk, tmp_path):
    needs("clang", "c++")
    include = sdk("ios-arm64") / "include"
    (source := tmp_path / "app.c").write_text(
        "#include <pocketroute.h>\npr_place here = PR_PLACE(1.5, 2);\n"
    )
    strict = "-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-I", include
    run("c++", "-x", "c++", "-std=c++11", *strict, source)
    run("cc", "-std=c99", *strict, source)
    run("clang", "-fmodules", f"-fmodules-cache-path={tmp_path}", *strict, source)
    assert list(tmp_path.rglob("PocketRoute-*.pcm"))


@pytest.mark.usefixtures("sdk")
def test_the_command(cli, tmp_path, monkeypatch):
    folder = tmp_path / "sdk"
    for _ in range(2):
        status, out, _ = cli("sdk", "linux-x86_64", "-o", folder)
        assert (status, f"{folder}/lib/libpocketroute.so" in out) == (0, True)
    status, _, error = cli("sdk", "wasm32", "-o", folder)
    assert (status, "not of the SDK for wasm32" in error) == (2, True)
    status, _, error = cli("sdk", "android", "-o", tmp_path / "other")
    assert status == 2 and all(name in error for name in SDK_TARGETS)
    monkeypatch.setenv("PATH", os.devnull)
    status, out, error = cli("sdk", "linux-x86_64", "-o", folder)
    assert (status, out, "install gcc" in error) == (0, f"{folder}/lib/kernels.o\n", True)
    assert (folder / "CMakeLists.txt").is_file()
