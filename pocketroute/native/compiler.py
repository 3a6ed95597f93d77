"""The two steps of compiling, each a command. They run as processes of their own, so that the
memory and the start-up time of numba and LLVM never land in the program that routes.

`translate` has numba turn kernels into LLVM IR, which is the same for every library and processor.
`optimize` has LLVM make one library's object file from that.
"""

import argparse
import gc
import pickle
import sys
from pathlib import Path


def translate(options: argparse.Namespace) -> bytes:
    sys.modules["scipy"] = None  # type: ignore[assignment]  # or numba would load it, for BLAS
    from pocketroute.native.translator import translate_share

    share = translate_share(options.modules, options.share, options.shares, options.check_all)
    return pickle.dumps(share)


def optimize(options: argparse.Namespace) -> bytes:
    from pocketroute.native.optimizer import Translation, object_code

    translations: dict[str, Translation] = {}
    for file in options.translations:
        translations |= pickle.loads(file.read_bytes())
    return object_code(translations, options.modules, options.cpu, options.triple, options.hidden)


def main() -> None:
    """Run the step that the command line names."""
    parser = argparse.ArgumentParser(description="Compile kernels.")
    steps = parser.add_subparsers(required=True)
    translating, optimizing = steps.add_parser("translate"), steps.add_parser("optimize")
    for step, run in ((translating, translate), (optimizing, optimize)):
        step.add_argument("output", type=Path)
        step.add_argument("modules", nargs="+", help="those with the entry points")
        step.set_defaults(run=run)
    translating.add_argument("--share", type=int, default=0)
    translating.add_argument("--shares", type=int, default=1)
    translating.add_argument("--check-all", action="store_true")
    optimizing.add_argument("--translations", type=Path, nargs="+", required=True)
    optimizing.add_argument("--cpu", default="generic")
    optimizing.add_argument("--triple", default="")
    optimizing.add_argument("--hidden", action="store_true")
    options = parser.parse_args()
    gc.set_threshold(100_000)  # numba makes many objects, and most of them last
    options.output.write_bytes(options.run(options))


if __name__ == "__main__":
    main()
