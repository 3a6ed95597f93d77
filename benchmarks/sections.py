"""The sections of a run, and running one. Each is a module whose `measure` yields named blocks."""

import importlib
import shutil
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.support.bench import Bench, Missing
from benchmarks.support.pages import write_blocks

GROUPS = {
    "peers": "routes http tables preparing routingkit c_library",
    "speed": "conditions cold_routes startup continent requests building building_heights country "
    "regions updates traffic_memory search_speed serving large_requests limits scaling",
    "papers": "simulator thesis balls batch_sizes oracles departures",
    "accuracy": "exactness osrm_steps search_hits drives stray_fixes traces hills interrupts",
}
SECTIONS = {name: group for group, names in GROUPS.items() for name in names.split()}
FAILED = "it failed"


def blocks_of(section: str, bench: Bench) -> dict[str, str]:
    """Run a section, and return its tables and plots by name."""
    module = importlib.import_module(f"benchmarks.{SECTIONS[section]}.{section}")
    return dict(module.measure(bench))


def run(section: str, bench: Bench) -> str | None:
    """Run a section in a new process and write its blocks. Return why it gave none, if so."""
    began, blocks, why_not = time.perf_counter(), {}, None
    print(f"## {section}", flush=True)
    shutil.rmtree(bench.scratch, ignore_errors=True)
    bench.scratch.mkdir(parents=True)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        error = (outcome := pool.submit(blocks_of, section, bench)).exception()
    if isinstance(error, Missing):
        why_not = f"it needs {error}"
    elif isinstance(error, ModuleNotFoundError):
        why_not = f"it needs the package `{error.name}`"
    elif error:
        traceback.print_exception(error)
        why_not = FAILED
    else:
        blocks = outcome.result()
    shutil.rmtree(bench.scratch)
    write_blocks(bench.docs, section, blocks, f"Not measured: {why_not or 'these maps have none'}.")
    took = f"({time.perf_counter() - began:.0f} s)\n"
    print(*blocks.values(), f"Not measured: {why_not}. {took}" if why_not else took, sep="\n\n")
    return why_not
