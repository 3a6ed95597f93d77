"""Choosing the subcommand, and turning errors into one line and an exit status."""

import argparse
import gc
import importlib
import io
import re
import resource
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import pocketroute as pr
from extmem.address_space import economize
from pocketroute.base.options import one_of
from pocketroute.cli.console import say
from pocketroute.cli.interrupts import Interrupts
from pocketroute.cli.streams import flush_streams, take_over_streams
from pocketroute.launch import (
    INTERRUPTED,
    INTERRUPTED_MESSAGE,
    STORAGE_FAILED,
    end_imports,
    is_out_of_memory,
)

COMMANDS = {
    "demo": "generate a town, build its map and route across it",
    "build": "make a map from OpenStreetMap extracts or a weighted graph",
    "customize": "prepare a profile or a weight column for routing",
    "route": "find a route, or many",
    "table": "find the costs from many places to many",
    "trip": "put stops in a good order, and route through them",
    "contract": "make a metric's tables faster, on a desktop",
    "match": "put a GPS trace on the roads",
    "isochrone": "outline what can be reached within a time or a distance",
    "search": "look for an address, a street, a town or a point of interest",
    "nearby": "list the nearest points of interest of a category, by travel time",
    "describe": "say what address or street is at a position",
    "serve": "answer OSRM's HTTP API, and show the map as a page",
    "traffic": "apply speeds, weights and closures, list them, or clear them",
    "times": "give a metric speeds that change with the hour",
    "trees": "find the earliest arrival everywhere, from many origins",
    "oracle": "store first moves, which make penalties and avoiding faster",
    "landmarks": "store routes that answer a departure time quickly and nearly exactly",
    "info": "show what a map holds",
    "verify": "check every byte of a map",
    "pack": "put a map into one file for download",
    "unpack": "check such a file and make it a map",
    "split": "cut a map into regions for download",
    "add": "add such regions to a map, or make a map of them",
    "remove": "take regions out of a map again",
    "publish": "put a map into Redis, or a web server's folder, for loading on demand",
    "doctor": "show this device's kernels, processor, packages and storage",
    "wheel": "make a wheel with compiled kernels, for a device without numba",
    "sdk": "make the C library and its bindings, for apps without Python",
    "fetch": "download the map page's library, if installing could not",
    "upgrade": "rewrite a map of an earlier release in today's format",
    "convert": "keep a map's blocks in LMDB, or in plain files again",
    "sweep": "measure queries over block sizes, caches, overlay kinds and devices",
    "calibrate": "measure real storage, for the flash simulator",
    "generate": "make a random road network of any size",
}
EXIT_STATUS: dict[type, int] = {pr.NoRoute: 1, pr.GaveUp: 1, pr.InputError: 2, pr.CorruptMap: 3}
PIPE_CLOSED = 141
RUNS_UNTIL_INTERRUPTED = "serve"
NEGATIVE_NUMBER = re.compile(r"-[\d.]")


class Parser(argparse.ArgumentParser):
    """An argument parser that raises `InputError` instead of exiting."""

    def error(self, message: str) -> NoReturn:
        raise pr.InputError(f"{message} (see `{self.prog} --help`)")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        sys.stdout.flush()  # the help, so that a failure to write it is reported
        super().exit(status, message)


def overview() -> str:
    """Return the help text that lists the subcommands."""
    commands = "".join(f"  {name:<11}{summary}\n" for name, summary in COMMANDS.items())
    return (
        f"usage: pocketroute COMMAND ...\n\n{commands}\n"
        "`pocketroute COMMAND --help` says more.\n"
        "Exit status: 0 done, 1 no route, 2 bad input, 3 damaged map,\n"
        "4 storage or network failure, 130 interrupted."
    )


def dispatch(arguments: Sequence[str]) -> int:
    """Run the subcommand that the arguments name, and return its exit status."""
    if not arguments:
        say(overview())
        return EXIT_STATUS[pr.InputError]
    if arguments[0] in ("-h", "--help", "help", "--version"):
        print(f"pocketroute {pr.__version__}" if arguments[0] == "--version" else overview())
        return 0
    name = one_of(arguments[0], COMMANDS, "command")
    command = importlib.import_module(f"pocketroute.cli.{name}")
    end_imports()
    parser = Parser(prog=f"pocketroute {name}", description=COMMANDS[name], allow_abbrev=False)
    command.describe(parser)
    # A leading space keeps argparse from taking `-33.87,151.21` for an option.
    words = [f" {word}" if NEGATIVE_NUMBER.match(word) else word for word in arguments[1:]]
    return command.run(parser.parse_intermixed_args(words)) or 0


def exit_status(error: BaseException) -> int:
    known = (status for kind, status in EXIT_STATUS.items() if isinstance(error, kind))
    return next(known, STORAGE_FAILED)


def show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    say(f"pocketroute: note: {message}")


def out_of_memory_message(error: BaseException) -> str:
    """Say that memory ran out, with what was asked for and the limit where those are known."""
    detail = f" ({error})" if isinstance(error, MemoryError) and str(error) else ""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    cause = f"; `ulimit -v` allows this process {limit >> 20:,}M" if limit > 0 else ""
    return f"pocketroute: out of memory{detail}{cause}"


def run(arguments: Sequence[str], interrupts: Interrupts) -> int:
    """Run a command, print any error as one line, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # for names that the terminal has no letters for
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            warnings.simplefilter("default", UserWarning)
            status = dispatch(arguments)
        sys.stdout.flush()
    except Exception as error:
        if interrupts.has_come:  # whatever it was turned into
            raise KeyboardInterrupt from None
        if isinstance(error, BrokenPipeError):
            return PIPE_CLOSED
        if not isinstance(error, pr.InputError) and is_out_of_memory(error):
            say(out_of_memory_message(error))
            return STORAGE_FAILED
        if not isinstance(error, pr.Error | OSError):
            raise
        say(f"pocketroute: {error}")
        return exit_status(error)
    if interrupts.has_come and not (arguments and arguments[0] == RUNS_UNTIL_INTERRUPTED):
        raise KeyboardInterrupt
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit status.

    Without `arguments` the process is the command, whose signals and streams are then set up.
    """
    interrupts, is_process = Interrupts(), arguments is None
    try:
        try:
            if is_process:
                take_over_streams()
                economize()
                interrupts.take_over()
            return run(sys.argv[1:] if arguments is None else arguments, interrupts)
        except KeyboardInterrupt:
            say(INTERRUPTED_MESSAGE)
        gc.collect()  # which ends the generators that were left, with their threads and files
        return INTERRUPTED
    except KeyboardInterrupt:  # again, because that took long
        return INTERRUPTED
    finally:
        interrupts.is_working = False
        if is_process:
            flush_streams()
