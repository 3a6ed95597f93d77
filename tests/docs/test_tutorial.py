"""The commands and programs of the tutorial and the README, taken from the pages and run.

In the tutorial, a `console` block holds commands, each after `$ ` and followed by what it prints.
Any other block is a file, which the sentence before it names: "Save this as `NAME`:".
"""

import contextlib
import io
import re
import runpy
import shlex
import subprocess
from pathlib import Path

import pytest

from pocketroute.cli.main import main

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"(?:as\s`(\S+)`:\n\n)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# Times that depend on the machine. Those of simulated flash do not, and are compared.
MEASURED = re.compile(r"(?<=\) in )[\d.]+(?= s$)|[\d.]+(?= ms a query)", re.MULTILINE)
READ_TIME = re.compile(r"(?<= reads, )[\d.e-]+(?= ms$)", re.MULTILINE)


def run(command):
    """Return a command's exit status, and all that a terminal would show."""
    program, *arguments = words = shlex.split(command.replace("\\\n", ""))
    status, terminal = 0, io.StringIO()
    with contextlib.redirect_stdout(terminal), contextlib.redirect_stderr(terminal):
        if program == "pocketroute":
            status = main(arguments)
        elif program == "python":
            runpy.run_path(*arguments, run_name="__main__")
        else:
            terminal.write(subprocess.check_output(words, text=True))
    return status, terminal.getvalue()


def without_times(text, command):
    text = MEASURED.sub("TIME", text)
    return text if "--device" in command else READ_TIME.sub("TIME", text)


def fits(shown, printed):
    """Whether some output is as shown, where a line of `...` stands for one line or more."""
    lines = shown.splitlines()
    pattern = "".join(r"(?:.*\n)+" if x.strip() == "..." else re.escape(x) + "\n" for x in lines)
    return re.fullmatch(pattern, printed) is not None


def check_command(command, shown):
    status, printed = run(command)
    if not fits(without_times(shown, command), without_times(printed, command)):
        pytest.fail(f"$ {command}\n\nThe page shows:\n{shown}\nIt printed:\n{printed}")
    assert (status != 0) == shown.startswith("pocketroute: "), f"{command}: exit status {status}"


def test_the_tutorial_prints_what_it_shows(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("POCKETROUTE_FILE_LIMIT", raising=False)
    Path("malta.osm.pbf").symlink_to(data / "osm" / "malta-2018.osm.pbf")
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    commands = 0
    for name, language, text in BLOCK.findall(page):
        if language != "console":
            assert name, f"this block is neither commands nor a file, so nothing checks it:\n{text}"
            Path(name).write_text(text, "utf-8")
            continue
        for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
            check_command(command, shown)
            commands += 1
    assert commands == page.count("\n$ ") > 0
    assert "<svg" in Path("sweep.html").read_text("utf-8")


def test_the_readme_builds_malta_and_routes_across_it(data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("POCKETROUTE_FILE_LIMIT", raising=False)
    Path("malta-latest.osm.pbf").symlink_to(data / "osm" / "malta-2018.osm.pbf")
    blocks = BLOCK.findall((ROOT / "README.md").read_text("utf-8"))
    commands, program = ((language, text) for _, language, text in blocks if "malta.map" in text)
    assert program[0] == "python"
    for command in commands[1].splitlines():
        status, printed = run(command)
        assert status == 0, printed
    assert "You have arrived" in printed
    exec(program[1], {})
    metres, _, steps = capsys.readouterr().out.split(maxsplit=2)
    assert f"\n{float(metres) / 1000:.1f} km" in printed
    assert "You have arrived" in steps


@pytest.mark.parametrize(
    ("shown", "is_fitting"),
    [
        ("a\nb\nc\n", True),
        ("a\n...\n", True),
        ("  ...\nc\n", True),
        ("a\nb\n", False),
        ("a\n...\nb\nc\n", False),
        ("a\n.\nc\n", False),
        ("", False),
    ],
)
def test_only_dots_stand_for_lines_left_out(shown, is_fitting):
    assert fits(shown, "a\nb\nc\n") == is_fitting
