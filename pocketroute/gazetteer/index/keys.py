"""The first byte of a row's key, which says what the row holds. docs/format.md has the values."""

BOXES = b"b"  # -> the box around each run of entries
CONTEXT = b"c"  # a term -> postings of the entries that have it in their context
SAMPLES = b"d"  # -> some pages of entries, with which as a dictionary all of them are compressed
ENTRIES = b"e"  # a page's number -> its entries
HOUSE_GRID = b"g"  # a cell -> the streets that have houses in it
HOUSES = b"h"  # a street's number -> its houses
INTEREST_GRID = b"i"  # a category, a zero, a cell -> its points of interest
CHAMPIONS = b"k"  # NAMES or CONTEXT, a prefix with too many terms to read -> some of its postings
LABELS = b"l"  # a tile, an area -> the places that are labelled in it
NAMES = b"n"  # a term -> postings of the entries that have it in a name
OVERVIEW = b"o"  # a tile, an area -> its main roads
CHUNKS = b"p"  # NAMES or CONTEXT, a term, a zero, a number -> that chunk of its postings
LONG_LISTS = b"q"  # NAMES or CONTEXT, a term that has chunks -> the entries at the ends of each
REVERSED = b"r"  # a term, backwards -> nothing
WATER = b"w"  # a tile, and more -> its water

OF_TILES = (LABELS, OVERVIEW, WATER)
