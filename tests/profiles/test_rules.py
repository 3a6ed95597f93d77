"""What profiles make of one way's or node's tags, from the importer's reading to the rule.

An outcome has a letter each for car, truck, bicycle and foot: `y` open, `e` for a route's ends
only, `a` avoided, and `-` closed, impassable or only for pushing.
"""

import functools
import json

import pytest

from overlay.metric import costing
from pocketroute.base import osmtags
from pocketroute.importers.osm.facts import node_facts, way_facts
from pocketroute.profiles import values
from pocketroute.profiles.evaluation import Evaluator
from pocketroute.profiles.loading import load_profile

PROFILES = ("car", "truck", "bicycle", "foot")


@functools.cache
def evaluator(profile, settings="{}"):
    return Evaluator(load_profile(profile, json.loads(settings))[1])


def tags_of(text):
    """Parse `key=value` pairs that ` + ` joins."""
    return dict(tag.split("=", 1) for tag in text.split(" + "))


def on_way(text, profile, against=False, **settings):
    tags = {"highway": "residential"} | tags_of(text)
    facts = way_facts(tags, osmtags.kind_of(tags))
    rule = evaluator(profile, json.dumps(settings)).way(facts)[against]
    if not rule.is_allowed() or (rule.flags & costing.PUSHED and "dismount" not in text):
        return "-"
    return "a" if rule.flags & costing.AVOIDED else "e" if rule.flags & costing.RESTRICTED else "y"


def on_node(text, profile, **settings):
    rule = evaluator(profile, json.dumps(settings)).node(node_facts(tags_of(text)))
    blocked = {costing.EVERYBODY: "-", costing.ALL_BUT_LED_OUT: "a"}
    return blocked.get(rule.blocks, "e" if rule.flags & costing.RESTRICTED else "y")


def rows(table):
    """Return a table's lines as an outcome and some tags."""
    return [line.split(maxsplit=1) for line in table.strip().splitlines()]


WAYS = """
---- access=hov
---- access=restricted
---- access=emergency_vehicle
--yy motor_vehicle=minibus
---y access=foot
eeee access=ask_the_farmer
eeee access=yes + foot=? + vehicle=?
---- access=no + motorcar=unheard_of
---y highway=footway + motorcar=unheard_of
yyyy access=unknown
yyyy access=public
yyyy hgv=local
eeee access=local
eeee access=yes;no
eeee access=private; yes
--yy motor_vehicle=agricultural,forestry
eeyy motor_vehicle=forestry;destination
eeyy access:motor_vehicle=destination
y-yy hgv:lanes=no|no
yyyy hgv:lanes=no|yes
y-yy hgv_articulated=no
yeyy goods=destination
--yy hov=designated
--yy hov=2+ + motor_vehicle=yes
-yyy hov=designated + hgv=yes
--yy hov:lanes=designated|designated
yyyy hov:lanes=designated|yes
yyyy hov=yes
yyyy hov=lane
--yy width=1.5
y-yy width=2.5 m
y-yy est_width=7'6"
yyyy width=2.55
yyyy width=narrow
y-yy maxwidth:physical=2.2 + maxwidth=3
y-yy maxheight:legal=3
y-yy maxheight:physical:forward=3 + maxheight=default
y-yy maxheight=below_default
y-yy maxheight=6"4'
yyyy maxheight=none + maxheight:signed=no
yyyy maxheight=4.6+
y-yy maxheight:lanes=3.2|3.8
yyyy maxheight:lanes=3.2|default
y-yy maxlength=40'
y-yy maxgcweight=12
y-yy maxweightrating:hgv=7.5
yyyy maxweight=3.5 + maxweight:hgv=none
yyyy maxweight:bus=1
y-yy maxaxleload=8 t
yyyy maxweight=unsigned
yeyy maxweight=7.5 + maxweight:conditional=none @ destination
yeyy maxweight:hgv=7.5 + maxweight:hgv:conditional=none @ (delivery)
yeyy maxlength=10 + maxlength:conditional=none @ (agricultural; destination)
yeyy maxweight=7.5 + maxweight:destination=none
y-yy maxweight=7.5 + maxweight:conditional=18 @ destination
y-yy maxweight=7.5 + maxweight:conditional=none @ agricultural
y-yy maxweight=7.5 + maxweight:conditional=none @ (destination AND 22:00-06:00)
y-yy maxweight=7.5 + maxweight:conditional=none @ destination + maxheight=3
yyyy maxweight=7.5 + maxweight:conditional=none @ hgv
eeyy motor_vehicle=no + motor_vehicle:conditional=yes @ delivery
y-yy access:conditional=no @ (maxweight > 3.5)
--yy motor_vehicle:conditional=no @ (24/7)
eeyy 4wd_only=yes
eeyy smoothness=horrible
--yy smoothness=very_horrible
---y smoothness=bad;impassable
---- status=impassable
--yy ford=stepping_stones
yyyy ford=yes
---- highway=path + via_ferrata_scale=2+
---y highway=path + via_ferrata_scale=0
yy-- highway=trunk + motorroad=yes
yy-y highway=trunk + motorroad=yes + foot=yes
yyy- highway=trunk + motorroad=yes + bicycle=designated
yy-- highway=trunk + motorroad=yes + access=yes + bicycle=use_sidepath
yyyy route=ferry
--yy route=ferry + foot=yes
--yy route=ferry + foot=yes + hgv=no
yyyy route=ferry + foot=yes + hgv=yes
yyy- route=ferry + foot=no
yy-y route=ferry + bicycle=no
--yy route=ferry + ferry=footway
--yy route=ferry + ferry=footway + access=yes
yyyy route=ferry + ferry=footway + motor_vehicle=yes
yyyy route=ferry + ferry=primary + foot=yes
yyy- route=shuttle_train + bicycle=yes
"""

AGAINST_WAYS = """
--yy oneway=yes + cycleway:left=lane + cycleway:left:oneway=-1
--yy oneway=yes + cycleway:right=track + cycleway:right:oneway=no
--yy oneway=yes + cycleway:both=opposite_lane
--yy oneway=yes + cycleway:left=opposite_share_busway
---y oneway=yes + cycleway:left=lane + cycleway:left:oneway=yes
---y oneway=yes + cycleway:left=separate + cycleway:left:oneway=no
---y oneway=yes; no
--yy oneway:motorcar=yes
y--y oneway=yes + oneway:motorcar=no
---- highway=motorway + oneway=alternating
---y junction=roundabout + oneway=alternating
y-yy maxweight:hgv:backward=7.5
yyyy maxweight:hgv:forward=7.5
yyyy maxweight:backward=7.5 + maxweight:hgv=44
"""

NODES = """
--yy motor_vehicle=no
eeee access=private + entrance=yes
y-yy maxheight=1.9 + amenity=parking + access=yes
y-yy maxheight=3.5 + railway=level_crossing
y-yy maxweight:backward=7.5
yeyy maxweight=7.5 + maxweight:conditional=none @ destination
eeyy motor_vehicle:forward=no
yyyy highway=crossing + bicycle=no + access=no
yyyy highway=traffic_signals + bicycle=no
yyyy railway=crossing + access=no
yyyy amenity=toilets + access=customers
yyyy width=1
--yy barrier=bollard + access=yes
--yy barrier=block + access=permissive
--ee barrier=bollard + access=private + foot=private + bicycle=private
--ee barrier=bollard + motorcar=? + bicycle=? + foot=?
eeyy barrier=bollard + motor_vehicle=destination
--yy barrier=gate;bollard
--yy barrier=yes
yyyy barrier=yes + access=yes
---y barrier=stile + access=yes
---- barrier=retaining_wall
---- barrier=debris
yyyy barrier=bump_gate
yyyy barrier=sliding_beam
--yy barrier=gate + width=1.2
y-yy barrier=entrance + maxwidth:physical=2.3
eeee barrier=gate + locked=yes + access=yes
eeey barrier=gate + locked=yes + foot=yes
y-yy barrier=height_restrictor
yyyy barrier=height_restrictor + maxheight=4.2
--yy barrier=kerb + kerb=raised
--yy barrier=kerb + kerb:height=12 cm
--yy barrier=kerb + height=0.15
yyyy barrier=kerb + kerb:height=0.02
yyyy barrier=kerb + kerb=lowered
yyyy barrier=kerb + kerb=raised + highway=crossing
yyyy kerb=raised
---- impassable=yes
"""


@pytest.mark.parametrize(("outcome", "tags"), rows(WAYS))
def test_ways(outcome, tags):
    assert "".join(on_way(tags, profile) for profile in PROFILES) == outcome


@pytest.mark.parametrize(("outcome", "tags"), rows(AGAINST_WAYS))
def test_against_a_ways_direction(outcome, tags):
    assert "".join(on_way(tags, profile, against=True) for profile in PROFILES) == outcome


@pytest.mark.parametrize(("outcome", "tags"), rows(NODES))
def test_nodes(outcome, tags):
    assert "".join(on_node(tags, profile) for profile in PROFILES) == outcome


def test_a_cycleways_direction_is_that_of_the_way_not_of_the_traffic():
    road = "oneway=-1 + cycleway:left=lane + cycleway:left:oneway="
    assert [on_way(road + value, "bicycle") for value in ("yes", "-1")] == ["y", "-"]


@pytest.mark.parametrize(
    ("tags", "outcome"),
    [
        ("barrier=toll_booth", "aa"),
        ("barrier=toll_booth + toll=no", "yy"),
        ("barrier=toll_booth + toll:motorcar=no", "ya"),
        ("highway=toll_gantry", "yy"),
        ("highway=toll_gantry + toll=yes", "aa"),
        ("highway=toll_gantry + toll:N3=yes", "ya"),
    ],
)
def test_tolls_on_nodes(tags, outcome):
    assert "".join(on_node(tags, one, avoid_tolls=True) for one in ("car", "truck")) == outcome
    assert on_node(tags, "car") == "y"


@pytest.mark.parametrize("tags", ["ford=yes", "ford=seasonal", "highway=ford"])
def test_fords_on_nodes(tags):
    assert {on_node(tags, profile, avoid_fords=True) for profile in PROFILES} == {"a"}
    assert on_node(tags, "car") == on_node("ford=no", "car", avoid_fords=True) == "y"


@pytest.mark.parametrize(
    ("tags", "key"),
    [
        ("ford=yes", "ford.yes"),
        ("barrier=cattle_grid", "barrier.cattle_grid"),
        ("railway=level_crossing", "railway.level_crossing"),
        ("highway=traffic_signals", "highway.traffic_signals"),
        ("hazmat:water=no", "hazmat:water.no"),
        ("barrier=kerb + kerb=rolled", "kerb.rolled"),
    ],
)
def test_a_profile_may_name_a_nodes_tags(tags, key):
    settings = ({f"preferences.{key}": word} for word in ("never", "avoid", "ends_only"))
    assert [on_node(tags, "car", **one) for one in settings] == ["-", "a", "e"]


@pytest.mark.parametrize(
    "tags", ["hazmat=no", "hazmat:E=no", "hazmat:B:forward=no", "hazmat:adr_tunnel_cat=D"]
)
def test_dangerous_goods(tags):
    assert (on_way(tags, "truck"), on_way(tags, "truck", hazmat=True)) == ("y", "a")
    assert on_way(tags, "truck", against=True, hazmat=True) == ("y" if "forward" in tags else "a")


def test_a_car_pool_uses_its_roads():
    pool = {"access.tags": "hov,motorcar,motor_vehicle,vehicle,access"}
    for tags in ("hov=designated", "access=hov", "access=no + hov=designated"):
        assert on_way(tags, "car", **pool) == "y"
    assert on_way("hov=designated + hov:minimum=3", "car", **pool, **{
        "preferences.hov:minimum.3": "never"
    }) == "-"  # fmt: skip


def test_a_profile_says_what_unknown_access_means():
    settings = ({"access.other": word} for word in ("open", "ends_only", "closed"))
    assert [on_way("access=ask", "car", **one) for one in settings] == ["y", "e", "-"]


def test_conditions_combine_times_and_purposes():
    tags = "maxweight=7.5 + maxweight:conditional=none @ (destination AND 22:00-06:00)"
    assert [on_way(tags, "truck", at=f"2027-01-04T{t}") for t in ("23:00", "12:00")] == ["e", "-"]
    tags = "access:conditional=no @ (17:00-05:00),(Su 12:00-17:00)"
    assert [on_way(tags, "car", at=f"2027-01-0{d}T13:00") for d in (3, 4)] == ["-", "y"]


@pytest.mark.parametrize(
    ("tags", "bound"),
    [
        ("restriction:motorcar=no_left_turn", {"car", "truck"}),
        ("restriction:motorcar=no_left_turn + except=hgv", {"car"}),
        ("restriction=no_left_turn + except=motorcar", {"truck", "bicycle"}),
        ("restriction:hgv=no_left_turn", {"truck"}),
    ],
)
def test_whom_a_restriction_binds(tags, bound):
    effects = {profile: evaluator(profile).restriction(tags_of(tags)) for profile in PROFILES}
    assert {profile for profile in PROFILES if effects[profile] == costing.FORBIDS} == bound


def test_units():
    weights = {"10,000 lbs": 4.536, "7 500 kg": 7.5, "3500": 3.5, "3,5 to": 3.5, "10 tons": 9.072}
    assert {text: round(values.weight_t(text), 3) for text in weights} == weights
    lengths = {"12\u20196\u201d": 3.81, "12'-6\"": 3.81, "12 feet": 3.658, "2100 mm": 2.1}
    assert {text: round(values.length_m(text), 3) for text in lengths} == lengths


def test_widths_that_say_the_same_are_one_class():
    def kept(*widths):
        return {way_facts({"width": width}, "road").get("width") for width in widths}

    assert kept("2.5", "2.50", "2,5 m", "250 cm") == {"2.5"}
    assert kept("6", "6.4", "21'") == {"6"}
    assert kept("wide") == {None}


@pytest.mark.parametrize(
    "tags", ["bus=yes + foot=yes", "emergency=fire_hydrant", "highway=bus_stop + wheelchair=no"]
)
def test_tags_that_stop_nobody_make_no_vertex(tags):
    assert node_facts(tags_of(tags)) == {}
