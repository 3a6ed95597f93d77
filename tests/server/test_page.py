"""The map page, in headless Chromium. Each test runs on a desktop's screen and on a phone's.

The tests share a browser, a server and a tab for each screen, which begins each test empty.
"""

import re
import threading
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree as xml

import pytest

import pocketroute as pr
from pocketroute.server.app import Application
from tests.release_one.storing import extracted
from tests.server.browser import SCREENS, User, chromium
from tests.server.seaside import BRIDGE, END, FUEL, HOUSE, ISLET, MARKUP, POND, SEA, START, seaside

pytestmark = pytest.mark.heavy
MIDDLE, TOWN_ZOOM = [0.0072, 0.0064], 13.6
VIA, OTHER_VIA = [0.0016, 0.012], [0.0128, 0.0008]
SECOND_ROUTE = "#routes button:nth-child(2)"


def link(*places, profile="car", more=""):
    keys = ["from", *["via"] * (len(places) - 2), "to"]
    stops = [f"{key}={lat},{lon}" for key, (lon, lat) in zip(keys, places, strict=False)]
    return f"?{'&'.join(stops)}&profile={profile}{more}"


def point(place):
    return pr.Point(place[1], place[0])


def near(place, degrees=2e-4):
    return pytest.approx(place, abs=degrees)


class Site:
    """A map's server, which can be stopped and started again at the same address."""

    def __init__(self, roads):
        self.roads, self.server = roads, pr.Server(roads, port=0)

    def restart(self):
        self.server = pr.Server(self.roads, port=int(self.server.url.rpartition(":")[2]))


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seaside")
    (folder / "town.osm").write_bytes(seaside())
    pr.build(folder / "town.osm", folder / "town.map", cell_sizes=[8, 32])
    with pr.open(folder / "town.map", concurrency=2) as roads:
        roads.customize("car")
        roads.customize("foot")
        yield (site := Site(roads))
        site.server.close()


@pytest.fixture(scope="module", params=SCREENS)
def screen(request):
    return request.param


@pytest.fixture(scope="module")
def tab(browser, site, screen):
    user = User(browser, site.server.url, screen)
    user.open()
    yield user
    user.page.close()


@pytest.fixture
def user(tab, site):
    site.roads.clear_overrides("car")
    tab.follow("?")
    tab.look_at(MIDDLE, TOWN_ZOOM)
    yield tab
    problems, tab.problems[:] = tab.problems[:], []
    assert not problems and tab.page.evaluate("window.hit") is None


@pytest.fixture
def visit(browser, serve, screen):
    """Open the page of another map in a tab of its own."""
    users = []

    def visit(roads, link="", **options):
        users.append(User(browser, serve(roads, **options).url, screen))
        users[-1].open(link)
        return users[-1]

    yield visit
    for user in users:
        user.page.close()
        assert not user.problems


def instructions(route):
    return [step.instruction for step in route.steps]


def test_the_link_keeps_the_plan_and_back_undoes_a_change(user, site):
    user.tap(START)
    user.type("To", "willow")
    user.keys("Enter")
    by_car = user.steps
    user.select("#metric", "foot")
    on_foot = user.steps
    user.press(SECOND_ROUTE)
    chosen, boxes = user.steps, user.boxes
    assert by_car != on_foot != chosen and boxes[1] == "Willow Avenue"

    user.page.reload()
    user.wait()
    assert (user.steps, user.boxes, user.page.input_value("#metric")) == (chosen, boxes, "foot")
    for steps in (on_foot, by_car, []):
        user.page.go_back()
        user.wait()
        assert user.steps == steps
    assert user.positions == [near(START), None] and user.count(".pin") == 1
    user.page.go_forward()
    user.wait()
    assert user.steps == by_car


def test_a_link_of_nonsense_shows_what_it_can(user):
    user.follow("?from=91,0&via=x&to=0.0127,0.0138&profile=boat&route=-4")
    assert user.positions == [None, END] and user.page.input_value("#metric") == "car"
    user.follow(link(START, END, more="&route=9"))
    assert user.steps and user.count("#routes :first-child[aria-pressed=true]")


def test_closing_takes_the_routes_road_and_draws_and_names_it(user, site):
    user.follow(link(START, END))
    before, line = user.steps, user.lines("routes")[-1]
    user.look_at(MIDDLE, 11.5)  # where a block is 6 pixels long
    user.press("#close")
    user.tap(BRIDGE, off=(0, -4))  # which is nearer to the avenues on both banks
    ((stretch,), (closed, _)) = user.lines("closures"), site.roads.overrides("car")
    assert all(any(place == near(one, 2e-6) for one in line) for place in stretch)
    assert user.steps != before and user.drawn("closures") and closed.value is None
    assert re.search(
        r"for the profile “car”.*\d+ m of High Street \(A 7\)", user.text("#closures"), re.S
    )

    user.look_at(MIDDLE, TOWN_ZOOM)
    assert user.place_of(".closure") == near(BRIDGE)
    user.select("#metric", "foot")
    assert not user.count(".closure") and not user.lines("closures")
    user.select("#metric", "car")
    user.press(".closure")
    assert user.steps == before and not site.roads.overrides("car")


def test_off_the_route_a_road_is_closed_only_from_nearby(user, site):
    user.press("#close")
    user.tap(BRIDGE)
    assert user.zoom >= 14 and not site.roads.overrides("car")
    user.tap(BRIDGE, off=(0, 60))
    assert "no road there" in user.text("#notice") and not site.roads.overrides("car")
    user.tap(BRIDGE, off=(0, 3))
    assert "High Street" in user.text("#notice")
    user.press("#reopen")
    assert not site.roads.overrides("car") and not user.count("#closures")


def test_a_double_click_or_a_stray_tap_moves_no_stop(user):
    for places in ([START], [START, END]):
        user.follow(link(*places))
        user.look_at(MIDDLE, TOWN_ZOOM)
        user.double_tap(OTHER_VIA)
        assert user.zoom == pytest.approx(TOWN_ZOOM + 1, abs=0.1) and not user.count("#menu")
        assert user.positions == [*places, None][:2]
    user.look_at(END, TOWN_ZOOM)
    user.tap(SEA)
    assert user.positions == [START, END]
    user.press("#menu >> text=To here")
    assert user.positions == [START, near(SEA)]


def test_an_alternative_is_chosen_by_its_line(user):
    user.follow(link(START, END, profile="foot"))
    user.look_at(MIDDLE, 14)
    *others, best = user.lines("routes")
    apart = max(others[0], key=lambda a: min(abs(a[0] - b[0]) + abs(a[1] - b[1]) for b in best))
    user.tap(apart)
    assert user.lines("routes")[-1] != best and "route=" in user.page.url
    assert user.positions == [START, END] and not user.count("#menu")


def test_a_stop_away_from_the_roads_gets_a_dotted_line_and_a_warning(user):
    for place, metres in ((SEA, r"4\d\d m"), (ISLET, r"7\d\d m")):
        user.follow(link(START, place))
        user.look_at(place, 13)
        assert re.search(f"The destination .* is {metres} from", user.text("#message.warning"))
        assert user.lines("gaps")[1] == [place, user.lines("routes")[-1][-1]] and user.drawn("gaps")
    user.follow(link(START, END))
    assert not user.text("#message")


def test_a_stop_off_the_map_is_refused_at_once_by_name(user):
    reason = "is off the map: no road for the profile “car” is within 2.0 km."
    user.follow("?from=0.1,0.1,Atlantis")
    assert user.text("#message.error") == f"The start (Atlantis) {reason}"
    user.follow(link(START, [0.123456789, 0.1], END))
    assert user.text("#message.error") == f"Via point 1 (0.10000, 0.12346) {reason}"
    assert user.count("[aria-invalid=true][aria-label='Via point 1']") and not user.steps


def test_when_the_server_stops_the_page_says_so_and_recovers(user, site):
    user.follow(link(START, END))
    site.server.close()
    try:
        user.page.select_option("#metric", "foot")
        user.page.evaluate("x => { page.map.jumpTo({center: x, zoom: 16.5}) }", END)
        for sign in ("#outage", "#busy"):
            user.page.wait_for_selector(sign)
        assert not user.steps and not user.lines("routes")
    finally:
        site.restart()
    user.wait()
    assert user.steps == instructions(site.roads.route(point(START), point(END), "foot"))
    tiles = "page.map.queryRenderedFeatures({layers: ['roads']}).map((road) => road._z)"
    assert set(user.page.evaluate(tiles)) == {16} and not user.count("#outage, #busy")


@pytest.fixture
def hold(monkeypatch):
    """Have the server sit on the requests that have some text, until the event given is set."""
    answer, released = Application._answer, threading.Event()  # noqa: SLF001

    def hold(text):
        def held(self, environ):
            if text in f"{environ['PATH_INFO']}?{environ['QUERY_STRING']}":
                released.wait(60)
            return answer(self, environ)

        monkeypatch.setattr(Application, "_answer", held)
        return released

    yield hold
    released.set()


def test_when_the_server_hangs_the_page_says_so_and_recovers(user, hold):
    user.follow(link(START, END))
    by_car, released = user.steps, hold("/")
    user.page.select_option("#metric", "foot")
    for sign in ("#busy", "#outage"):
        user.page.wait_for_selector(sign)
    assert not user.steps and not user.lines("routes")
    released.set()
    user.wait()
    assert [] != user.steps != by_car and not user.count("#outage, #busy")


def test_a_late_answer_does_not_replace_a_newer_one(user, hold):
    user.follow(link(START, END))
    by_car, released = user.steps, hold("route/v1/foot")
    with user.page.expect_request(re.compile("route/v1/foot")):
        user.page.select_option("#metric", "foot")
    user.page.select_option("#metric", "car")
    user.page.wait_for_selector("#steps li")
    released.set()
    user.wait()
    assert user.steps == by_car


def test_late_suggestions_do_not_replace_newer_ones(user, hold):
    released = hold("q=harb")
    with user.page.expect_request(re.compile("q=harb")):
        user.page.fill("[aria-label=To]", "harb")
    user.page.fill("[aria-label=To]", "willow")
    user.page.wait_for_selector("#found li")
    released.set()
    user.wait()
    assert "Willow" in user.text("#found") and "Harbour" not in user.text("#found")


def test_the_map_shows_water_one_ways_numbers_and_main_streets(user):
    assert [user.drawn("water", at) for at in (SEA, POND, START)] == [
        [{"kind": "sea"}],
        [{"kind": "inland"}],
        [],
    ]
    placed = """([layer, key, value]) => page.map.queryRenderedFeatures()
        .some((x) => x.layer.id.startsWith(layer) && x.properties[key] === value)"""
    user.page.wait_for_function(placed, arg=["main-street-names", "name", "High Street"])
    user.page.wait_for_function(placed, arg=["road-numbers", "ref", "A 7"])
    user.look_at(HOUSE, 16)
    user.page.wait_for_function(placed, arg=["oneways", "rank", 5])
    user.page.wait_for_function(placed, arg=["street-names", "name", "Cedar Avenue"])
    for zoom in (3, 9, 12):
        user.look_at(MIDDLE, zoom)
        assert user.drawn("roads"), zoom


def test_malta(visit, by_car):
    """The first view has all of Gozo, and Comino is land that no car reaches."""
    user = visit(by_car("malta-2018"))
    (west, south), (east, north) = user.page.evaluate("page.map.getBounds().toArray()")
    assert west < 14.187 and north > 36.081 and east > 14.57 and south < 35.808 and user.zoom > 8.5
    comino, gozo, channel = [14.337, 36.012], [14.24, 36.045], [14.29, 35.99]
    assert [bool(user.drawn("water", at)) for at in (comino, gozo, channel)] == [False, False, True]
    user.follow(link([14.5146, 35.8989], comino))
    assert re.search(r"The destination .* is 2\.\d km from", user.text("#message.warning"))


def test_what_it_read_has_a_key_and_leaves_the_choice(user):
    user.follow(link(START, END, profile="foot", more="&route=2"))
    chosen = user.steps
    user.press("#show-reads")
    assert user.steps == chosen and user.count(f"{SECOND_ROUTE}[aria-pressed=true]")
    assert re.search(r"Level 1: all roads in \d+ of \d+ small areas", user.text("#reads"))
    assert re.search(
        r"Level 2: shortcuts in \d+ of \d+ .*\d+ of \d+ blocks", user.text("#reads"), re.S
    )
    in_key = "[...document.querySelectorAll('.swatch')].map((x) => x.style.borderColor)"
    on_map = """page.map.queryRenderedFeatures({layers: ['cells', 'upper-cells']}).map((x) =>
        [x.properties.level, x.layer.paint['line-color'].toString()])"""
    user.look_at(MIDDLE, 13)
    colours = [re.findall(r"\d+", one)[:3] for one in user.page.evaluate(in_key)]
    drawn = {level: re.findall(r"\d+", one)[:3] for level, one in user.page.evaluate(on_map)}
    assert drawn == dict(enumerate(colours, 1)) and len(set(map(tuple, colours))) == 3
    user.press("#show-reads")
    assert user.steps == chosen and not user.drawn("cells") and not user.count("#reads")


def test_a_box_its_pin_and_the_route_agree(user):
    user.follow(link(START, END))
    steps, boxes = user.steps, user.boxes
    for text in ("xqzzy", ""):
        user.type("To", text)
        assert (user.steps, user.lines("routes"), user.count(".pin")) == ([], [], 1)
        assert ("Nothing on this map" in user.text("#found")) == bool(text)
        user.keys("Escape")
        assert (user.steps, user.boxes, user.count(".pin")) == (steps, boxes, 2)
    user.type("To", "xqzzy")
    user.keys("Enter", "Tab")
    assert "No place is chosen for “xqzzy”" in user.text("#message.error")
    assert "to=" not in user.page.url and not user.steps
    user.page.focus("[aria-label=To]")
    user.keys("Escape")
    assert user.steps == steps and "to=" in user.page.url
    user.type("To", "0.0127, 0.0138")
    user.keys("Enter")
    assert (user.steps, user.positions) == (steps, [START, END])


def test_errors_are_sentences(user, site, monkeypatch):
    for lat in (0.0064, 0.0112):
        site.roads.close_road(pr.Point(lat, 0.0072), "car")
    user.follow("?from=0.0008,0.0001,Home&via=0.012,0.0016,School&to=0.0127,0.0138,Work")
    assert user.text("#message.error") == (
        "There is no route from via point 1 (School) to the destination (Work) "
        "for the profile “car”."
    )

    def damaged(*_):
        raise pr.CorruptMap("block 17 fails its checksum")

    monkeypatch.setattr("pocketroute.server.osrm.StreetPlanner", damaged)
    user.press("[title^=Swap]")
    assert user.text("#message.error").startswith("The map's files are damaged.")


def test_a_step_is_marked_on_the_map_until_escape(user, site):
    user.follow(link(START, END))
    turn = site.roads.route(point(START), point(END), "car").steps[1].location
    user.press("#steps li:nth-child(2) button")
    assert user.place_of(".turn") == near([turn.lon, turn.lat], 2e-5) and user.zoom == 17
    assert user.text("#steps [aria-current] .words") == "Turn right onto High Street (A 7)"
    user.keys("Escape")
    assert not user.count(".turn, #steps [aria-current]")


def test_escape_cancels_closing_the_menu_and_nearby(user, site):
    user.follow(link(START, END))
    user.press("#close")
    user.keys("Escape")
    user.tap(BRIDGE)
    assert user.count("#menu") and not site.roads.overrides("car")
    user.keys("Escape")
    assert not user.count("#menu")
    user.press("#find-nearby")
    user.keys("Escape")
    assert not user.count("#nearby, .place") and user.has_focus("#find-nearby")


def test_by_keyboard_alone(user, site):
    user.page.focus("[aria-label=From]")
    user.page.keyboard.type("avenue")
    user.wait()
    second = user.text("#found li:nth-child(2) bdi")
    user.keys("ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp")
    assert user.text("#found [aria-selected=true] bdi") == second
    user.keys("Enter")
    assert user.boxes == [second, ""] and not user.count("#found")

    user.follow(link(START, END, profile="foot"))
    user.page.focus("#routes button")
    user.keys("Tab", "Enter")
    assert user.has_focus(f"{SECOND_ROUTE}[aria-pressed=true]")

    user.follow(link(START, END))
    user.look_at(BRIDGE, 15)
    user.page.focus("#close")
    user.keys("Enter", "Enter")
    assert "High Street" in user.text("#closures")
    user.page.focus("#reopen")
    user.keys("Enter")
    assert user.has_focus("#close") and not site.roads.overrides("car")


def test_all_that_can_be_pressed_fits_a_finger(user, site):
    site.roads.close_road(point(BRIDGE), "car")
    user.follow(link(START, VIA, END))
    user.press("#find-nearby")
    user.select("#category", "fuel")
    user.press(".place[title='Near Pumps']")
    sizes = """[...document.querySelectorAll('button, input, select, a, .pin, [role=option]')]
        .filter((x) => x.checkVisibility())
        .map((x) => [x.outerHTML.slice(0, 80), Math.min(x.offsetWidth, x.offsetHeight)])"""
    found = user.page.evaluate(sizes)
    user.type("To", "avenue")
    found += user.page.evaluate(sizes)
    assert len(found) > 60 and not [one for one in found if one[1] < 44]
    width = "[document.documentElement.scrollWidth, innerWidth]"
    assert user.page.evaluate(width) == [user.page.viewport_size["width"]] * 2
    user.keys("Escape", "Escape")
    assert user.page.locator("#map").bounding_box()["height"] > 300


def test_via_points_are_added_dragged_reordered_and_removed(user, site):
    def check(*vias):
        assert user.positions == [START, *map(near, vias), END]
        start, *via, end = map(point, user.positions)
        assert user.steps == instructions(site.roads.route(start, end, "car", via=via))
        assert user.page.url.count("via=") == len(vias) == user.count(".pin") - 2

    user.follow(link(START, END))
    user.tap(VIA)
    user.press("#menu >> text=Via here")
    check(VIA)
    user.press("#add-via")
    assert user.has_focus("[aria-label='Via point 2']")
    user.look_at(MIDDLE, 13)
    user.tap(BRIDGE)
    check(VIA, BRIDGE)
    user.drag(".pin:has-text('2')", OTHER_VIA)
    check(VIA, OTHER_VIA)
    user.press("#stops li:nth-child(3) .up")
    check(OTHER_VIA, VIA)
    assert user.has_focus("li:nth-child(2) .up")
    user.follow(user.page.url)
    check(OTHER_VIA, VIA)
    user.press("#stops li:nth-child(2) .remove")
    check(VIA)
    user.press("[title^=Swap]")
    assert user.positions == [END, near(VIA), START]


def test_the_gpx_file_is_the_route_that_is_shown(user):
    for plan in (link(START, END, profile="foot", more="&route=2"), link(START, VIA, END)):
        user.follow(plan)
        with user.page.expect_download() as download:
            user.press("#gpx")
        gpx = xml.fromstring(Path(download.value.path()).read_bytes())
        track = [[float(x.get("lon")), float(x.get("lat"))] for x in gpx.findall(".//{*}trkpt")]
        line, track = (
            [b for a, b in pairwise([[9, 9], *one]) if a != near(b, 2e-6)]
            for one in (user.lines("routes")[-1], track)
        )
        assert track == [near(place, 2e-6) for place in line]
        assert [name.text for name in gpx.findall(".//{*}rtept/{*}name")] == user.steps
        assert download.value.suggested_filename == "route.gpx"


def test_nearby_lists_and_marks_places_to_go_to_or_through(user):
    user.follow(link(START))
    user.press("#find-nearby")
    user.select("#category", "fuel")
    names = user.page.locator("#nearby-list bdi").all_inner_texts()
    assert names == ["Near Pumps", "Fuel", f"{MARKUP} Oil"] and user.count(".place") == 3
    assert re.search(r"\d+ (s|min) · \d+ m", user.text("#nearby-list li:first-child small"))
    assert user.place_of(".place:has-text('1')") == near(FUEL["Near Pumps"])
    user.press("#nearby-list li:nth-child(3) >> text=Go")
    assert user.boxes[1] == f"{MARKUP} Oil" and user.steps and not user.count(".place")
    user.press("#find-nearby")
    user.press("[aria-label='Go via Near Pumps']")
    assert user.positions == [START, *map(near, list(FUEL.values())[:2])]


def test_pins_are_named_by_what_is_there(user):
    user.look_at(HOUSE, 15)
    user.tap(HOUSE)
    assert user.boxes[0] == "12 Cedar Avenue"
    user.look_at(MIDDLE, 13)
    user.drag(".pin", [0.0144, 0.0088])
    user.tap(SEA)
    assert user.boxes[0] == "Willow Avenue" and re.fullmatch(
        r"0\.01\d{3}, 0\.00\d{3}", user.boxes[1]
    )


def test_the_start_can_be_the_devices_location(user):
    user.press(".locate")
    assert "location" in user.text("#notice") and user.positions == [None, None]
    user.page.context.set_geolocation({"longitude": HOUSE[0], "latitude": HOUSE[1]})
    user.page.context.grant_permissions(["geolocation"])
    user.press(".locate")
    assert user.positions == [HOUSE, None] and "Cedar Avenue" in user.boxes[0]


def test_names_that_look_like_html_stay_text(user, site):
    street = f"{MARKUP} Street"
    user.follow(link(START))
    user.type("To", "img street")
    user.press(f"#found li:has-text('{street}')")
    assert user.boxes[1] == street and any(street in step for step in user.steps)
    site.roads.close_road(pr.Point(0.0128, 0.0008), "car")
    user.follow(f"?from=1,1,{MARKUP}&to=0.0127,0.0138")
    assert MARKUP in user.text("#message") and street in user.text("#closures")
    user.look_at([0.0024, 0.0128], 16)
    user.tap([0.0024, 0.0128])
    assert user.text("#menu b") == street and not user.page.locator("img").count()


def test_a_read_only_server_shows_closures_but_offers_no_change(visit, site):
    site.roads.clear_overrides("car")
    site.roads.close_road(point(BRIDGE), "car")
    user = visit(site.roads, link(START, END), read_only=True)
    user.press(".closure")
    assert "is closed" in user.text("#notice") and site.roads.overrides("car")
    assert not user.count("#close, #closures button:not(.plain)")


def test_a_map_of_release_one_shows_and_routes_but_offers_no_nearby(visit, tmp_path):
    with pr.open(extracted("town", tmp_path)) as roads:
        user = visit(roads)
        west, south, east, north = user.page.evaluate("page.routes.about.view")
        for share in (0.2, 0.6):
            user.tap([west + share * (east - west), north + share * (south - north)])
        assert user.steps and user.drawn("roads") and not user.count("#find-nearby")


def test_the_height_profile(visit, andorra):
    andorra.customize("bicycle")
    places = [1.5837, 42.5359], [1.6, 42.567], [1.7197, 42.5403]
    user = visit(andorra, link(*places, profile="bicycle"))
    start, via, end = map(point, places)
    route = andorra.route(start, end, via=[via])
    assert f"↑ {int(route.ascent_m + 0.5):,} m" in user.text("#heights b")
    user.page.locator("#heights svg").scroll_into_view_if_needed()
    box = user.page.locator("#heights svg").bounding_box()
    user.page.mouse.move(box["x"] + box["width"] - 0.01, box["y"] + 20)
    last = f"{int(route.heights[-1] + 0.5):,} m after {route.distance_m / 1000:.1f} km"
    assert user.text("#heights small") == last and user.count(".spot") == 1
    user.press("#clear")
    assert not user.count("#heights, .spot, .pin")
