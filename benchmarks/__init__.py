"""Speed, size and exactness on real maps. Run each as `python -m benchmarks.NAME`."""
