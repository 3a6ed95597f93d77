"""Experiments from the papers, repeated."""
