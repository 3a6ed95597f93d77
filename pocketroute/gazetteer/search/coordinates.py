"""Positions as people type and paste them."""

import re

from pocketroute.base.places import Point

NUMBER = r"\d{1,3}(?:[.,]\d{1,20})?"
MINUTE, SECOND = (
    "'\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}",
    '"\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}',
)
ANGLE = rf"""([-+\N{{MINUS SIGN}}]?)({NUMBER})
    (?:\s?([°º])(?:\s?({NUMBER})\s?[{MINUTE}](?:\s?({NUMBER})\s?(?:[{SECOND}]|[{MINUTE}]{{2}}))?)?)?"""
GAP = r"(?:\s?[,;/]\s?|\s)"
FORMS = [
    re.compile(form, re.VERBOSE | re.IGNORECASE | re.ASCII)
    for form in (
        rf"(){ANGLE}(){GAP}(){ANGLE}()",
        rf"(){ANGLE}\s?([NSEW]){GAP}?(){ANGLE}\s?([NSEW])",
        rf"([NSEW])\s?{ANGLE}(){GAP}?([NSEW])\s?{ANGLE}()",
    )
]
GEO_URI = re.compile(r"geo:([^,]+,[^,;?]+).*", re.IGNORECASE)


def angle_of(fields: tuple[str, ...]) -> tuple[float, str] | None:
    """Return an angle in degrees and its hemisphere, if any; or None for a bare whole number, which
    is more likely a house's or a road's."""
    before, sign, degrees, mark, minutes, seconds, after = fields
    whole, *parts = (float(part.replace(",", ".") or 0) for part in (degrees, minutes, seconds))
    side = (before or after).upper()
    if (degrees.isdigit() and not mark) or max(parts) >= 60 or (sign and side):
        return None
    is_negative = sign not in ("", "+") or side in ("S", "W")
    return (whole + parts[0] / 60 + parts[1] / 3600) * (-1 if is_negative else 1), side


def typed_position(text: str) -> Point | None:
    """Return the position that a text gives, or None if it is no position on the globe.

    The latitude comes first, unless the hemispheres say otherwise.
    """
    text = " ".join(text.split()).strip("()[] ")
    text = uri[1] if (uri := GEO_URI.fullmatch(text)) else text
    for match in filter(None, (form.fullmatch(text) for form in FORMS)):
        fields = match.groups("")
        if (first := angle_of(fields[:7])) and (second := angle_of(fields[7:])):
            (lat, north), (lon, east) = (
                (second, first) if first[1] in ("E", "W") else (first, second)
            )
            if north in "NS" and east in "EW" and abs(lat) <= 90 and abs(lon) <= 180:
                return Point(round(lat, 7), round(lon, 7))
    return None
