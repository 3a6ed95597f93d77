"""A script: `decoder.py FORMAT nodes|ways|roads LOCATED KEY...` turns standard input into OPL.

LOCATED is `true` if the ways carry their nodes' positions, and `false` to go by the file's header.
"""

import sys

import osmium

KINDS = {
    "nodes": osmium.osm.NODE,
    "ways": osmium.osm.WAY,
    "roads": osmium.osm.WAY | osmium.osm.RELATION,
}


def main(file_format: str, what: str, located: str, *way_keys: str) -> None:
    filters = []
    if what == "roads":
        filters = [osmium.filter.KeyFilter(*way_keys), osmium.filter.KeyFilter("type")]
        filters[0].enable_for(osmium.osm.WAY)
        filters[1].enable_for(osmium.osm.RELATION)
    with osmium.io.Reader(osmium.io.File("-", file_format), KINDS[what]) as reader:
        header = reader.header()
        if header.has_multiple_object_versions:
            sys.exit("it is a history file, with several versions of each object")
        features = [header.get(f"pbf_optional_feature_{i}") for i in range(8)]
        located = "true" if "LocationsOnWays" in features else located
        output = osmium.io.File("-", f"opl,add_metadata=version,locations_on_ways={located}")
        with osmium.SimpleWriter(output) as writer:
            osmium.apply(reader, *filters, writer)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        sys.exit(str(error))
