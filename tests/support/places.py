"""Extracts with streets, houses and places, which are put down by metres north and east."""

import math
from itertools import count

import pocketroute as pr
from tests.support.drawn import METRE, tags_xml


def keyed(tags):
    """Turn keywords into tags: `addr_street` is `addr:street`, and `name_en` is `name:en`."""
    prefixed = ("addr_", "name_")
    return {k.replace("_", ":", 1) if k.startswith(prefixed) else k: v for k, v in tags.items()}


class Extract:
    def __init__(self, origin=(47.0, 9.0)):
        self.origin, self.lines, self._ids, self._nodes = origin, [], count(1), {}

    def at(self, north, east):
        lon = self.origin[1] + east * METRE / math.cos(math.radians(self.origin[0]))
        return pr.Point(round(self.origin[0] + north * METRE, 7), round((lon + 180) % 360 - 180, 7))

    def node(self, north, east, **tags):
        """Add a node. One without tags is shared by all the ways that pass there."""
        if not tags and (north, east) in self._nodes:
            return self._nodes[north, east]
        number, point = next(self._ids), self.at(north, east)
        position = f'lat="{point.lat:.7f}" lon="{point.lon:.7f}"'
        self.lines.append(
            f'<node id="{number}" version="1" {position}>{tags_xml(keyed(tags))}</node>'
        )
        return number if tags else self._nodes.setdefault((north, east), number)

    def way(self, *points, **tags):
        """Add a way through positions, or nodes given by their ids."""
        refs = (one if isinstance(one, int) else self.node(*one) for one in points)
        nodes, number = "".join(f'<nd ref="{ref}"/>' for ref in refs), next(self._ids)
        self.lines.append(f'<way id="{number}" version="1">{nodes}{tags_xml(keyed(tags))}</way>')
        return number

    def street(self, name, north, east=0, length=400, **tags):
        """Add a street that runs east, with a node every 100 m."""
        points = [(north, east + step) for step in range(0, length + 1, 100)]
        return self.way(
            *points, **{"highway": "residential"} | ({"name": name} if name else {}) | tags
        )

    def house(self, street, number, north, east, **tags):
        return self.node(north, east, addr_street=street, addr_housenumber=number, **tags)

    def area(self, north, east, half=8, **tags):
        """Add a square around a position."""
        corners = [
            (north + i * half, east + j * half) for i, j in ((1, 1), (1, -1), (-1, -1), (-1, 1))
        ]
        return self.way(*corners, corners[0], **tags)

    def relation(self, members, **tags):
        listed = "".join(
            f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members
        )
        self.lines.append(
            f'<relation id="{next(self._ids)}">{listed}{tags_xml(keyed(tags))}</relation>'
        )

    def write(self, path):
        lines = sorted(self.lines, key=lambda line: "nwr".index(line[1]))
        path.write_text("\n".join(['<osm version="0.6">', *lines, "</osm>"]), "utf-8")
        return path

    def build(self, folder, **options):
        pr.build(self.write(folder / "places.osm"), path := folder / "places.map", **options)
        return path


def two_towns():
    """Return Newton and, 20 km east, Altdorf, with a road between them."""
    extract = Extract()
    node, street, house = extract.node, extract.street, extract.house
    node(300, 200, place="town", name="Newton", name_de="Neustadt", population="12000")
    node(300, 20_200, place="village", name="Altdorf", alt_name="Old Village")
    node(9000, 9000, place="country", name="Ruritania")
    node(330, 100, shop="gift", name="Newton Ruritania Souvenirs")
    node(330, 150, tourism="artwork", name="ハチ公")
    street("", -100, length=20_000, highway="primary", ref="A 12;E 5")
    names = ["Mill Road", "Newton Lane", "Northwest Glisan Street", "Saint John's Lane"]
    names += ["204th Street", "Fifth Avenue", "Rua São João", "St. Mary's Close"]
    for row, name in enumerate(names):
        street(name, 100 * row)
    names = ["Mill Road", "Schillerstraße", "Bamberger Straße", "Max-Planck-Straße", "Städtle"]
    names += ["Place d\N{RIGHT SINGLE QUOTATION MARK}Italie", "旧山手通り", "Triq Ħal Għaxaq"]
    for row, name in enumerate(names):
        street(name, 100 * row, 20_000)
    street("Ερμού", 800, name_en="Ermou", short_name="Erm")
    street("Тверская улица", 800, 20_000)
    for east in (0, 20_000):
        extract.way(*((north, east) for north in range(-100, 801, 100)), highway="tertiary")
    newton, altdorf = (
        {"addr_postcode": "NW1 4AB"},
        {"addr_postcode": "9490", "addr_city": "Altdorf"},
    )
    for number, east in (("12", 100), ("12a", 130), ("14", 200), ("20-22", 300)):
        house("Mill Road", number, 15, east, **newton)
    house("204th Street", "89-02", 415, 100, addr_city="Queens")
    house("Mill Road", "7", 15, 20_100, **altdorf)
    house("Schillerstraße", "5", 115, 20_300, **altdorf)
    house("Place d\N{RIGHT SINGLE QUOTATION MARK}Italie", "3 bis", 515, 20_300, **altdorf)
    house("旧山手通り", "5", 615, 20_300, **altdorf)
    extract.area(
        420, 20_250, building="yes", addr_street="Städtle", addr_housenumber="32", **altdorf
    )
    node(30, 350, tourism="hotel", name="Gorfion")
    node(330, 350, amenity="pub", name="The Old Mill")
    node(-80, 5000, amenity="fuel", brand="Agip")
    node(-80, 15_000, amenity="fuel")
    node(110, 50, amenity="pharmacy", name="Boots")
    node(810, 350, amenity="pharmacy", name="Boots")
    node(210, 50, amenity="dentist", name="Smile")
    node(110, 200, highway="bus_stop", name="Newton")
    return extract
