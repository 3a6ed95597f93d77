"""What the benchmarks share: their inputs, the maps made from those, timing and reporting."""
