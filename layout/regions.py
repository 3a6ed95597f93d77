"""What a map that is made of regions knows of them all, whether it has them or not.

A region is some of the level-1 cells of one build, under the numbers that they have there.
"""

from extmem.lang.structs import Struct
from extmem.records import Records

LISTED, OUTLINES, BORDERS = "regions", "outlines", "borders"
FIRST_ARC = "first_arc"  # like the leaves' first vertices, but it only serves to count
CORNER_BYTES = 8  # a latitude and a longitude


class RegionFacts(Struct):
    """The start of a region's record. Its neighbours' numbers follow, and then its name."""

    south: int
    west: int
    north: int
    east: int
    neighbour_count: int  # of the regions that share a cell with it


class Regions(Struct):
    """The sections about a map's regions, each with a record for a region's number."""

    listed: Records
    outlines: Records  # a closed line of few corners, anticlockwise around what is inside
    borders: Records  # the same, exactly; only the regions that are present have one
