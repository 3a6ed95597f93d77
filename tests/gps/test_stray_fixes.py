"""Standing, ferries and tunnels are no wrong turn; leaving the route there still is."""

import numpy as np
import pytest

import pocketroute as pr
from benchmarks.accuracy.stray_fixes import FAULTS, Case, guidance_through, is_calm
from tests.support.journeys import drive, letters_of, until_rerouted

# From s to t, the way from b to c is 900 m long. Streets run beside it and meet it.
CROSSING = "\n".join(
    [
        "s" + "-" * 21 + "q-----a-b" + "-" * 89 + "c" + "-" * 39 + "d" + "-" * 19 + "t",
        "",
        " " * 28 + "e" + "-" * 29 + "f",
        *[""] * 3,
        " " * 22 + "y     g" + "-" * 29 + "h",
        *[""] * 20,
        " " * 28 + "i" + "-" * 131 + "j",
    ]
)
TAGS = {
    "standing": {},
    "ferries": {"route": "ferry", "motorcar": "yes", "duration": "00:02"},
    "tunnels": {"highway": "primary", "tunnel": "yes"},
}


@pytest.fixture
def crossing(draw):
    def crossing(kind):
        slow = {"highway": "living_street"}
        streets = {"sab": {}, "cdt": {}, "aegi": {}, "ef": {}, "gh": {}, "ijd": slow}
        drawn = draw(CROSSING, streets | {"bc": TAGS[kind]})
        drawn.roads.customize("car")
        return drawn, drawn.roads.route(drawn.point["s"], drawn.point["t"])

    return crossing


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("has_motion", [True, False])
@pytest.mark.parametrize(("kind", "fault"), [(kind, x) for kind in FAULTS for x in FAULTS[kind]])
def test_stray_fixes_cause_no_reroute(crossing, kind, fault, has_motion):
    drawn, route = crossing(kind)
    assert letters_of(route) == "sabcdt"
    case = Case(drawn.roads, route, *((280, 280) if kind == "standing" else (300, 1200)))
    told = guidance_through(case, FAULTS[kind][fault], has_motion, np.random.default_rng(1))
    assert is_calm(told)
    assert route.distance_m - told[-1].remaining_m > case.end_m + 550


def test_queueing_beside_the_road_to_a_ferry_causes_no_reroute(crossing):
    drawn, route = crossing("ferries")
    navigator = pr.Navigator.along(drawn.roads, route)
    told = drive(navigator, drawn, "sqybcdt")
    assert is_calm(told) and told[-1].status == "arrived"


@pytest.mark.parametrize("kind", ["ferries", "tunnels"])
def test_who_drives_off_from_the_entrance_gets_a_new_route(crossing, kind):
    drawn, route = crossing(kind)
    navigator = pr.Navigator.along(drawn.roads, route)
    guidance = until_rerouted(navigator, drawn, "sbai")
    assert guidance.rerouted == "off route"
    assert guidance.position.lon == pytest.approx(drawn.point["a"].lon)
