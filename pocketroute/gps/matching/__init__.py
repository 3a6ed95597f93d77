"""Matching a whole trace to the roads."""
