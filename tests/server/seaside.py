"""The demo's town on an island, with what the map page needs to show: numbers, places and water.

Positions here are longitude and latitude.
"""

from itertools import count
from xml.etree import ElementTree as xml

from pocketroute.cli.town import Town, tagged

MARKUP = "<img src=x onerror=window.hit=1>"
START, END = [0.0001, 0.0008], [0.0138, 0.0127]
BRIDGE, POND, SEA = [0.0072, 0.0064], [0.0024, 0.0104], [0.0072, 0.017]
ISLET, HOUSE = [0.0215, 0.003], [0.0034, 0.0024]
FUEL = {"Near Pumps": [0.0017, 0.0024], f"{MARKUP} Oil": [0.0112, 0.0104], "": [0.0048, 0.0088]}


def corners(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def seaside(mainland=None):
    """Return the extract. Far in the east, an islet has a road that no other joins.

    With the line of a `mainland`'s coast, there are no islands.
    """
    root, numbers = Town().root, count(1000)

    def node(place, tags=None):
        where = {"id": str(next(numbers)), "lon": f"{place[0]:.7f}", "lat": f"{place[1]:.7f}"}
        return tagged(xml.SubElement(root, "node", where), tags or {}).get("id")

    def way(places, tags, is_closed=False):
        nodes, element = list(map(node, places)), xml.SubElement(root, "way", id=str(next(numbers)))
        for ref in nodes + nodes[:1] * is_closed:
            xml.SubElement(element, "nd", ref=ref)
        tagged(element, tags)

    for element in root.iter("way"):
        for name in element.findall("tag[@k='name'][@v='Station Street']"):
            name.set("v", f"{MARKUP} Street")
        if element.find("tag[@v='High Street']") is not None:
            tagged(element, {"ref": "A 7"})
    islands = corners(-0.002, -0.002, 0.016, 0.015), corners(0.02, 0.002, 0.023, 0.004)
    for coast in [mainland] if mainland else islands:
        way(coast, {"natural": "coastline"}, is_closed=not mainland)
    way(corners(0.002, 0.01, 0.0028, 0.0108), {"natural": "water"}, is_closed=True)
    way([(0.021, 0.003), (0.022, 0.003)], {"highway": "residential", "name": "Lighthouse Lane"})
    node(HOUSE, {"addr:street": "Cedar Avenue", "addr:housenumber": "12"})
    for name, place in FUEL.items():
        node(place, {"amenity": "fuel"} | ({"name": name} if name else {}))
    root[:] = sorted(root, key=lambda element: ("node", "way", "relation").index(element.tag))
    return xml.tostring(root, "utf-8", xml_declaration=True)
