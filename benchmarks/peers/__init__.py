"""Benchmarks beside OSRM and RoutingKit."""
