"""What the progress bar says, on a clock that the test sets."""

import types

import pytest

from pocketroute.cli import console


@pytest.fixture
def lines_for(monkeypatch, capsys):
    def report(stages, *calls):
        clock = [0]
        monkeypatch.setattr(console, "time", types.SimpleNamespace(monotonic=lambda: clock[0]))
        bar = console.ProgressBar(stages)
        for clock[0], what, done in calls:
            bar(what, done, 100)
        return capsys.readouterr().err.splitlines()

    return report


def test_one_stage_has_its_own_time_left(lines_for):
    calls = (0, "packing", 0), (1, "packing", 1), (20, "packing", 50), (30, "packing", 100)
    again = (500, "packing", 0), (560, "packing", 1)
    assert lines_for(None, *calls, *again) == [
        "packing: 50%, about 20 s left",
        "packing: 1%, about 1 h 39 min left",
    ]


def test_the_time_left_of_several_stages_is_that_of_them_all(lines_for):
    first = (0, "reading", 0), (60, "reading", 50), (120, "reading", 100)
    second = (120, "cutting", 0), (300, "cutting", 50)
    assert lines_for({"reading": 1, "cutting": 3}, *first, *second) == [
        "reading (1 of 2): 50%, about 7 min left",
        "cutting (2 of 2): 0%, about 6 min left",
        "cutting (2 of 2): 50%, about 3 min left",
    ]


def test_a_stage_that_begins_slowly_does_not_promise_days(lines_for):
    calls = (0, "reading", 0), (120, "reading", 100), (120, "cutting", 0), (150, "cutting", 0.001)
    assert lines_for({"reading": 1, "cutting": 3}, *calls)[-1].endswith("0%, about 8 min left")


def test_stages_are_not_numbered_in_a_work_that_lacks_the_first(lines_for):
    calls = (0, "cutting", 0), (30, "cutting", 75)
    assert lines_for({"reading": 1, "cutting": 3}, *calls) == ["cutting: 75%, about 10 s left"]


def test_a_terminal_gets_a_bar_that_is_cleared(lines_for, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    *_, bar, last = lines_for({"a": 1}, (0, "a", 0), (10, "a", 50), (20, "a", 100))
    assert (bar, last) == ("\x1b[K[########        ]  50% a (1 of 1), about 10 s left", "\x1b[K")
