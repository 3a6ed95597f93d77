"""Guiding a traveller along a route, fix by fix."""
