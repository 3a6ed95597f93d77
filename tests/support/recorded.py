"""Routes that OSRM gave on the real maps."""

import csv

import pocketroute as pr


def recorded(data, name):
    """Return the pairs that OSRM routed, with its metres and seconds."""
    with (data / "osm" / f"{name}.osrm.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop("status") == "ok"]
    numbers = ([float(value) for value in row.values()] for row in rows)
    return [(pr.Point(*row[:2]), pr.Point(*row[2:4]), row[4], row[5]) for row in numbers]
