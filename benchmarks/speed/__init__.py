"""Benchmarks of our own time, memory and sizes."""
