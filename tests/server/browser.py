"""A user of the map page in headless Chromium, with a mouse on a desktop or a finger on a phone."""

import contextlib
import shutil
import time

import pytest

from pocketroute.server import library

FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
]
SCREENS = {
    "desktop": {"viewport": {"width": 1000, "height": 640}},
    "phone": {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True},
}
AT_REST = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    const isDone = () => document.body.ariaBusy === 'false' && window.page;
    const end = performance.now() + 60_000;
    do {
        while (!isDone()) if (await frame() > end) throw new Error('the page stays busy');
        await frame();
        if (!page.map.loaded() || page.map.isMoving()) await page.map.once('idle');
    } while (!isDone() || !page.map.loaded() || page.map.isMoving());
}"""
HOLD_TIMERS = """() => {
    const start = setTimeout, held = [];
    window.setTimeout = (...timer) => held.push(timer) && 0;
    window.releaseTimers = () => (window.setTimeout = start) && held.forEach((x) => start(...x));
}"""
# Chromium's own notes on refused and failed requests, which the page deals with.
FAILED_REQUEST = "Failed to load resource"


@contextlib.contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or not library.is_there():
        pytest.skip("needs chromium, and the map library from `pocketroute fetch`")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


class User:
    """One tab. Every action returns when the page has come to rest."""

    def __init__(self, browser, url, screen):
        self.url, self.has_touch, self.problems = url, screen == "phone", []
        # The map is drawn without a graphics card, so it is given few pixels and no animation.
        self.page = page = browser.new_page(
            reduced_motion="reduce", device_scale_factor=0.5, **SCREENS[screen]
        )
        page.set_default_timeout(60_000)
        page.on("pageerror", self.problems.append)
        page.on("console", self._note_error)
        page.on("request", lambda x: url in x.url or self.problems.append(x.url))
        self._devtools = page.context.new_cdp_session(page)

    def _note_error(self, message):
        if message.type == "error" and not message.text.startswith(FAILED_REQUEST):
            self.problems.append(message.text)

    def wait(self):
        self.page.evaluate(AT_REST)

    def open(self, link=""):
        self.page.goto("about:blank")
        self.page.goto(f"{self.url}/{link}")
        self.wait()

    def follow(self, link):
        """Show a link's plan as Back would, which is much quicker than loading the page again."""
        script = (
            "x => { document.activeElement.blur(); history.pushState(0, '', x); page.followLink() }"
        )
        self.page.evaluate(script, link)
        self.wait()

    def look_at(self, place, zoom):
        self.page.evaluate("([center, zoom]) => { page.map.jumpTo({center, zoom}) }", [place, zoom])
        self.wait()

    def pixel(self, place):
        at = self.page.evaluate("x => page.map.project(x)", place)
        box = self.page.locator("#map").bounding_box()
        return box["x"] + at["x"], box["y"] + at["y"]

    def tap(self, place, off=(0, 0)):
        x, y = self.pixel(place)
        (self.page.touchscreen.tap if self.has_touch else self.page.mouse.click)(
            x + off[0], y + off[1]
        )
        self.wait()

    def _touch(self, *moments):
        """Send a finger's events: each is seconds ago, `Start`, `Move` or `End`, and a pixel."""
        now = time.time()
        for ago, kind, *pixels in moments:
            touches = [{"x": x, "y": y} for x, y in pixels]
            event = {"type": f"touch{kind}", "touchPoints": touches, "timestamp": now - ago}
            self._devtools.send("Input.dispatchTouchEvent", event)

    def double_tap(self, place):
        """Tap twice. The page's clock stands still meanwhile, however slow the machine is."""
        x, y = self.pixel(place)
        self.page.evaluate(HOLD_TIMERS)
        if self.has_touch:
            self._touch((0.15, "Start", (x, y)), (0.1, "End"), (0.05, "Start", (x, y)), (0, "End"))
        else:
            self.page.mouse.dblclick(x, y)
        self.page.evaluate("releaseTimers()")
        self.wait()

    def drag(self, selector, place):
        """Drag a pin so that its tip is at a place."""
        box, (to_x, to_y) = self.page.locator(selector).bounding_box(), self.pixel(place)
        x, y, grip = box["x"] + box["width"] / 2, box["y"] + box["height"], 25
        path = [(x + (to_x - x) * i / 3, y + (to_y - y) * i / 3 - grip) for i in range(4)]
        if self.has_touch:
            # The finger rests before it lifts. After a fling, Chromium swallows the next tap.
            moves = [(0.3 - 0.02 * i, "Move" if i else "Start", at) for i, at in enumerate(path)]
            self._touch(*moves, (0, "End"))
        else:
            self.page.mouse.move(*path[0])
            self.page.mouse.down()
            self.page.mouse.move(*path[-1], steps=3)
            self.page.mouse.up()
        self.wait()

    def press(self, selector):
        target = self.page.locator(selector)
        target.tap() if self.has_touch else target.click()
        self.wait()

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.wait()

    def type(self, box, text):
        self.page.fill(f"input[aria-label='{box}']", text)
        self.wait()

    def select(self, selector, value):
        self.page.select_option(selector, value)
        self.wait()

    def text(self, selector):
        return " ".join(self.page.locator(f"{selector} >> visible=true").all_inner_texts())

    def count(self, selector):
        return self.page.locator(f"{selector} >> visible=true").count()

    def drawn(self, layer, place=None):
        """Return the properties of the features that a layer shows, anywhere or at a place."""
        script = """([layer, at]) => page.map
            .queryRenderedFeatures(...(at ? [page.map.project(at)] : []), {layers: [layer]})
            .map((feature) => feature.properties)"""
        return self.page.evaluate(script, [layer, place])

    def lines(self, source):
        script = "async (x) => (await page.map.getSource(x).getData()).features"
        return [one["geometry"]["coordinates"] for one in self.page.evaluate(script, source)]

    def place_of(self, selector):
        """Return the position under the middle of a marker."""
        own, box = (self.page.locator(one).bounding_box() for one in (selector, "#map"))
        at = [own[a] + own[b] / 2 - box[a] for a, b in (("x", "width"), ("y", "height"))]
        return self.page.evaluate("x => page.map.unproject(x).toArray()", at)

    def has_focus(self, selector):
        return self.page.evaluate("x => document.activeElement.matches(x)", selector)

    @property
    def steps(self):
        return self.page.locator("#steps .words").all_inner_texts()

    @property
    def boxes(self):
        return self.page.evaluate(
            "[...document.querySelectorAll('#stops input')].map(x => x.value)"
        )

    @property
    def positions(self):
        return self.page.evaluate("page.stops.all.map((stop) => stop.position)")

    @property
    def zoom(self):
        return self.page.evaluate("page.map.getZoom()")
