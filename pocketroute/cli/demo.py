"""`pocketroute demo`."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import pocketroute as pr
from pocketroute.cli.console import ProgressBar
from pocketroute.formats import as_text

SIDE = 100


def describe(parser: argparse.ArgumentParser) -> None:
    pass


def run(options: argparse.Namespace) -> None:
    ids = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    tails = np.concatenate([ids[:, :-1].ravel(), ids[:-1].ravel()])
    heads = np.concatenate([ids[:, 1:].ravel(), ids[1:].ravel()])
    seconds = np.random.default_rng(0).integers(5, 60, len(tails))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "town.map")
        pr.build((tails, heads, seconds), path, two_way=True, progress=ProgressBar())
        with pr.open(path) as roads:
            roads.customize("weight")
            print(as_text(roads.route(0, SIDE * SIDE - 1)))
