"""Heights for a street network, from elevation rasters. `heights.py` is the outline."""
