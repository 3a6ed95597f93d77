"""The local server: OSRM's HTTP API, a few endpoints of our own, and the map page."""
