"""Recorded traces, with a module for each kind of file."""
