"""The map page, in headless Chromium."""

import shutil

import pytest

import pocketroute as pr
from pocketroute.cli.town import Town
from pocketroute.server import library

FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
]
IDLE = "() => document.body.ariaBusy === 'false' && page.map.loaded() && !page.map.isMoving()"
MARKUP = "<img src=x onerror=window.hit=1> Street"
START, END, BRIDGE = [0.0001, 0.0008], [0.0138, 0.0127], [0.0072, 0.0064]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or not library.is_there():
        pytest.skip("needs chromium, and the map library from `pocketroute fetch`")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


class User:
    def __init__(self, browser, url, **screen):
        self.page, self.problems = browser.new_page(**screen), []
        self.page.on("pageerror", self.problems.append)
        self.page.on("console", lambda x: x.type == "error" and self.problems.append(x.text))
        self.page.on("request", lambda x: url in x.url or self.problems.append(x.url))
        self.page.goto(url)
        self.wait()

    def wait(self):
        self.page.wait_for_timeout(300)
        self.page.wait_for_function(IDLE)

    def pixel(self, place):
        at, box = (
            self.page.evaluate("x => page.map.project(x)", place),
            self.page.locator("#map").bounding_box(),
        )
        return box["x"] + at["x"], box["y"] + at["y"]

    def click(self, what):
        self.page.click(what) if isinstance(what, str) else self.page.mouse.click(*self.pixel(what))
        self.wait()

    def drawn(self, layer):
        return self.page.evaluate(
            "x => page.map.queryRenderedFeatures({layers: [x]}).length", layer
        )

    @property
    def steps(self):
        return self.page.locator("#steps .words").all_inner_texts()


@pytest.fixture
def visit(browser, serve, tmp_path):
    text = Town().as_xml().replace(b"Station Street", MARKUP.replace("<", "&lt;").encode())
    (tmp_path / "town.osm").write_bytes(text)
    pr.build(tmp_path / "town.osm", tmp_path / "town.map", cell_sizes=[8, 32])
    with pr.open(tmp_path / "town.map") as roads:
        roads.customize("car")
        roads.customize("foot")
        users, url = [], serve(roads).url

        def visit(**screen):
            users.append(User(browser, url, **screen))
            return users[-1]

        yield visit
        for user in users:
            user.page.close()
            assert not user.problems


@pytest.mark.heavy
def test_on_a_desktop(visit):
    user = visit(viewport={"width": 1100, "height": 700})
    assert user.drawn("roads") and user.drawn("street-names")
    user.click(START)
    user.click(END)
    by_car = user.steps
    assert by_car[1] == "Turn right onto High Street" and MARKUP in by_car[-2]
    assert user.page.evaluate("window.hit") is None

    user.click("#close")
    user.click(BRIDGE)
    assert "Turn right onto Orchard Street" in user.steps
    user.click(".closure")
    assert user.steps == by_car

    user.page.select_option("#metric", "foot")
    user.wait()
    on_foot = user.steps
    user.click("#routes button:nth-child(2)")
    assert by_car != on_foot != user.steps

    x, y = user.pixel(START)
    user.page.mouse.move(x, y - 15)
    user.page.mouse.down()
    user.page.mouse.move(user.pixel([0.0064, 0])[0], y - 15, steps=4)
    user.page.mouse.up()
    user.wait()
    assert "Hazel Avenue" in user.steps[0]

    user.click("#show-reads")
    assert user.drawn("cells") and "blocks" in user.page.inner_text("#reads")
    for zoom in (3, 9, 12):
        user.page.evaluate("zoom => { page.map.jumpTo({zoom}) }", zoom)
        user.wait()
        assert user.drawn("roads"), zoom


@pytest.mark.heavy
def test_on_a_phone(visit):
    user = visit(viewport={"width": 360, "height": 700}, is_mobile=True, has_touch=True)
    user.page.touchscreen.tap(*user.pixel(START))
    user.wait()
    user.page.fill("#to", "img")
    user.page.locator(".found button", has_text=MARKUP).tap()
    user.wait()
    assert user.steps[0].startswith("Head") and user.page.input_value("#to") == MARKUP
    assert user.page.evaluate("[window.hit, document.documentElement.scrollWidth]") == [None, 360]
    assert user.page.locator("#map").bounding_box()["height"] > 350
    assert user.page.locator("#steps li").first.bounding_box()["y"] < 700


@pytest.mark.heavy
def test_the_height_profile(browser, serve, andorra):
    andorra.customize("bicycle")
    user = User(browser, serve(andorra).url, viewport={"width": 1100, "height": 700})
    assert user.page.locator("#heights").is_hidden()
    user.page.evaluate("page.setEnds([[[1.5837, 42.5359]], [[1.7197, 42.5403]]])")
    user.wait()
    route = andorra.route(pr.Point(42.5359, 1.5837), pr.Point(42.5403, 1.7197))
    assert f"↑ {int(route.ascent_m + 0.5):,} m" in user.page.inner_text("#heights b")
    box = user.page.locator("#heights svg").bounding_box()
    user.page.mouse.move(box["x"] + 0.01, box["y"] + 20)
    assert user.page.inner_text("#heights small") == f"{int(route.heights[0] + 0.5):,} m after 0 m"
    assert user.page.locator(".spot").count() == 1
    user.click("#clear")
    assert user.page.locator("#heights").is_hidden() and not user.page.locator(".spot").count()
    user.page.close()
    assert not user.problems
