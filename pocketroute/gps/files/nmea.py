"""Traces as a receiver's log of NMEA 0183 sentences."""

import functools
import operator
import re
from collections.abc import Iterable
from datetime import UTC, datetime

from extmem.errors import InputError
from pocketroute.base.csvfile import LineTally, decimal_number
from pocketroute.base.csvrows import CsvRow, lines_of
from pocketroute.base.messages import quoted
from pocketroute.base.text import whole_lines
from pocketroute.gps.fixes import MOST_FIXES, TOO_MANY, Fix

# What the checksum covers, with the kind of sentence; and the checksum.
SENTENCE = re.compile(r"\$([A-Z]{2}(RMC|GGA),[^*$\r\n]*)(?:\*([0-9A-Fa-f]{2}))?")
ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)", re.ASCII)  # degrees and minutes
CLOCK = re.compile(r"(\d\d)(\d\d)(\d\d(?:\.\d*)?)", re.ASCII)
FIELD_COUNT = 10  # that both kinds have at least
KNOT_MPS, DAY_S = 1852 / 3600, 86_400


def degrees_of(text: str, side: str, sides: tuple[str, str]) -> float:
    """Parse an angle and its side of the globe, of which `sides` has the positive one first."""
    if not (found := ANGLE.fullmatch(text)) or side not in sides:
        raise InputError(
            f"{quoted(f'{text},{side}')} is not degrees, minutes and {'/'.join(sides)}"
        )
    return (int(found[1]) + float(found[2]) / 60) * (1 if side == sides[0] else -1)


def fix_at(position: list[str], clock: str) -> Fix:
    """Parse a fix whose time, if it has one, counts from midnight."""
    lat, north, lon, east = position
    if not (found := CLOCK.fullmatch(clock)) and clock:
        raise InputError(f"the time {quoted(clock)} is not hhmmss")
    time = 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3]) if found else None
    return Fix(degrees_of(lat, north, ("N", "S")), degrees_of(lon, east, ("E", "W")), time)


def rmc_fix(fields: list[str]) -> Fix | None:
    """Return the fix of an RMC sentence, or None if the receiver had none."""
    _, clock, status, *position, knots, course, date = fields[:FIELD_COUNT]
    if status != "A":
        return None
    lat, lon, time, *_ = fix_at(position, clock)
    if date and time is not None:
        try:
            time += datetime.strptime(date, "%d%m%y").replace(tzinfo=UTC).timestamp()
        except ValueError:
            raise InputError(f"the date {quoted(date)} is not ddmmyy") from None
    heading = decimal_number(course, "the course") if course else None
    speed = decimal_number(knots, "the speed") * KNOT_MPS if knots else None
    return Fix(lat, lon, time, heading, speed)


def gga_fix(fields: list[str], last: Fix | None) -> Fix | None:
    """Return the fix of a GGA sentence, or None. It has no date, so it takes the day that puts it
    nearest to the fix before."""
    _, clock, *position, quality = fields[:7]
    if quality in ("", "0"):
        return None
    fix = fix_at(position, clock)
    if fix.time is None or last is None or last.time is None:
        return fix
    return fix._replace(time=fix.time + DAY_S * round((last.time - fix.time) / DAY_S))


def is_intact(covered: str, checksum: str | None) -> bool:
    """Tell whether a sentence has its fields, and agrees with its checksum if it has one."""
    own = functools.reduce(operator.xor, covered.encode())
    return covered.count(",") >= FIELD_COUNT - 1 and (not checksum or int(checksum, 16) == own)


def from_nmea(chunks: Iterable[bytes], shown: str) -> list[Fix]:
    """Return the fixes of a log's RMC sentences, or those of its GGA ones if it has only such."""
    fixes: dict[str, list[Fix]] = {"RMC": [], "GGA": []}
    damaged = {kind: LineTally("skipped as cut short, or for a wrong checksum") for kind in fixes}
    void = {kind: LineTally("skipped, since the receiver had no position") for kind in fixes}
    lines = (line for chunk in whole_lines(chunks, shown) for line in lines_of(chunk))
    for number, line in enumerate(lines, 1):
        for covered, kind, checksum in SENTENCE.findall(line):
            row, own = CsvRow(number, covered.split(",")), fixes[kind]
            if not is_intact(covered, checksum):
                damaged[kind].add(row)
                continue
            try:
                last = own[-1] if own else None
                fix = rmc_fix(row.cells) if kind == "RMC" else gga_fix(row.cells, last)
            except InputError as error:
                raise InputError(f"{shown}, line {number}: {error}") from None
            if fix is None:
                void[kind].add(row)
            elif len(own) == MOST_FIXES:
                raise InputError(f"{shown}: {TOO_MANY}")
            else:
                own.append(fix)
    read = next((kind for kind in fixes if fixes[kind]), None)
    for kind in [read] if read else fixes:
        damaged[kind].report(shown)
        void[kind].report(shown)
    if read is None:
        raise InputError(f"{shown} has no RMC or GGA sentence with a position")
    return fixes[read]
