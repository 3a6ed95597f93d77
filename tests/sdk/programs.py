"""Building and running programs on an SDK."""

import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
ARM = "aarch64-linux-gnu-gcc"
QEMU = "qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"


def needs(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"needs {program}")


def run(*command, given="", may_fail=False):
    words = list(map(str, command))
    done = subprocess.run(words, input=given, capture_output=True, encoding="utf-8", timeout=600)
    assert may_fail or done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done


def compiled(folder, output, *sources, compiler="cc", library=None):
    """Compile a program against an SDK's static library, with every warning an error."""
    strict = "-std=c11", "-O1", "-g", "-Wall", "-Wextra", "-Werror", "-pthread"
    library = library or folder / "lib" / "libpocketroute.a"
    run(compiler, *strict, "-I", folder / "include", *sources, library, "-o", output)
    return output


def built_by_cmake(folder, output, *definitions):
    needs("cmake", "make")
    run("cmake", "-S", folder, "-B", output, *(f"-D{one}" for one in definitions))
    run("cmake", "--build", output)
    return output


def java_command(folder, scratch):
    """Build the JNI library and the class Routes, and return the command that runs that."""
    needs("javac", "java")
    native = built_by_cmake(folder, scratch / "native", "POCKETROUTE_JNI=ON")
    sources = folder / "java/org/pocketroute/RoadMap.java", HERE / "Routes.java"
    run(
        "javac",
        "--release",
        "8",
        "-Xlint:all",
        "-Werror",
        "-encoding",
        "UTF-8",
        "-d",
        scratch,
        *sources,
    )
    return "java", "-Xcheck:jni", f"-Djava.library.path={native}", "-cp", scratch, "Routes"


def as_lines(requests):
    return "".join(" ".join(f"{lat},{lon}" for lat, lon in places) + "\n" for places in requests)
