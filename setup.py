"""Adds one step to the build: fetching the map page's library. All else is in pyproject.toml."""

import runpy
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class WithMapLibrary(build_py):
    def run(self) -> None:
        try:
            runpy.run_path(str(Path(__file__).parent / "pocketroute/server/library.py"))["fetch"]()
        except OSError as error:
            self.warn(f"{error}; the map page will need `pocketroute fetch`")
        self.__dict__.pop("data_files", None)  # setuptools may have listed them already
        super().run()


setup(cmdclass={"build_py": WithMapLibrary})
