"""Heights for a street network, from elevation rasters. `heights.py` is the outline."""

# Lines of an import's summary. Every map with heights has the first.
WITH_HEIGHTS = "kilometres with heights"
WITHOUT_HEIGHTS = "kilometres without heights, taken as flat"
