"""Instruments: sweeps over settings, their reports, and generated networks."""
