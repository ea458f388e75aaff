"""The page, in headless Chromium. With PVQCV_SCREENS set to a folder, each screen is saved there."""

import os
import re
import time
import tomllib

import pytest
from playwright.sync_api import expect, sync_playwright

from pvqcv.service.cameras import _scans
from pvqcv.service.database._store import Count

NAME = "<img src=x onerror=alert(1)> $x$"
CONFIG = f'# My shop\n[cameras."{NAME}"]\nsource = CLIP\nlines."{NAME}" = [384, 0, 384, 576]\n'
UNLABELLED = """() => [...document.querySelectorAll("input, select, button, a, img")].filter(
    (each) => !(each.labels?.length || each.ariaLabel || each.alt || each.innerText || each.textContent)
).map((each) => each.outerHTML)"""


@pytest.fixture(scope="module")
def browser(program):
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield (chromium := playwright.chromium.launch(executable_path=program("chromium")))
        chromium.close()


@pytest.fixture
def opened(browser, serve):  # so that the pages close before the services stop
    """opened(service, width) gives a page. A narrow one is a phone's. Each question in `asked` gets a yes."""
    faults = []

    def open_page(service, width, view=""):
        page = browser.new_page(viewport={"width": width, "height": 900}, has_touch=width < 500)
        page.asked = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "console",
            lambda each: re.search("Content Security|Error", each.text) and faults.append(each.text),
        )
        page.on("dialog", lambda each: page.asked.append(each.message) or each.accept())
        page.on("request", lambda each: service.url[:-1] in each.url or faults.append(each.url))
        page.goto(service.url + view)
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert not faults


def look(page, screen):
    width = page.viewport_size["width"]
    if folder := os.environ.get("PVQCV_SCREENS"):
        page.screenshot(path=f"{folder}/{screen}-{width}.png", full_page=not page.locator("[open]").count())
    assert page.locator("html").evaluate("root => root.scrollWidth") <= width
    assert page.evaluate(UNLABELLED) == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def on_picture(page, x, y):
    expect(picture := page.locator(".picture")).not_to_have_js_property("naturalWidth", 0)
    picture.scroll_into_view_if_needed()
    box = picture.bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def saved(service):
    return tomllib.loads(service.state.config.path.read_text())


@pytest.mark.parametrize("width", [1280, 360])
def test_a_set_up_a_report_an_export_a_correction_and_a_check(
    opened, serve, camera, until, monkeypatch, width
):
    monkeypatch.setattr(_scans, "_DOUBT_SECONDS", 0.5)
    page = opened(service := serve(""), width)
    press(page, "Add a camera")
    page.get_by_label("Camera's name").fill(NAME)
    page.get_by_label("Address, with").fill("/etc/passwd")
    press(page, "Save camera")
    expect(page.locator("#camera-form .problem")).to_contain_text("must be a URL")
    look(page, "add")
    page.get_by_label("Address, with").fill(camera.url)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Add line").press("Enter")
    page.keyboard.press("Control+A")
    page.keyboard.type("door")
    page.keyboard.press("Tab")
    page.keyboard.type("50,0 50,100\n")
    expect(page.locator(".totals tr")).to_contain_text("door")
    press(page, "Add an area")
    page.get_by_label("Area's name").fill(NAME)
    page.get_by_label("Capacity").fill("40")
    look(page, "area")
    press(page, "Save area")
    expect(page.locator("#areas")).to_contain_text("for 40")
    assert saved(service)["areas"][NAME]["lines"] == {NAME: ["door"]} and "hunter2" not in page.content()
    look(page, "setup")

    until(lambda: any(band["marks"] for band in service.state.cameras[NAME].scans(None)))
    press(page, "Check this camera")
    page.locator(".mark").first.click()
    expect(page.get_by_label("False count").first).to_be_checked()
    page.locator(".strip img").first.click(position={"x": 3, "y": 250})
    expect(page.locator("output")).to_contain_text("1 false, 1 missed")
    look(page, "check")
    press(page, "Save result")
    expect(page.locator(".checked")).to_contain_text("1 false, 1 missed")

    camera.is_up = False
    store, yesterday = service.state.stores[0], service.state.midnight() - 43_200
    for _ in range(1234):
        store.add(Count(yesterday, NAME, "door", "in"))
    store.flush()
    page.get_by_role("link", name="Overview").click()
    expect(page.locator("#entered-before")).to_have_text("1,234")
    expect(page.locator("#gaps")).to_contain_text("Counts are missing")
    expect(page.locator("#heat-maps img")).not_to_have_js_property("naturalWidth", 0)
    press(page, "Correct the number")
    page.get_by_label("People inside now").fill("40")
    press(page, "Save number")
    expect(page.locator(".of")).to_have_text("inside now, of 40: full")
    look(page, "overview")
    press(page, "Earlier period")
    expect(page.locator("#entered")).to_have_text("1,234")
    with page.expect_download() as download:
        page.get_by_text("Export CSV by day").click()
    day = time.strftime("%Y-%m-%d", time.localtime(yesterday))
    assert download.value.path().read_text().splitlines()[1:] == [f"{day},1234,,0"]
    page.get_by_label("Year").check()
    expect(page.locator("#values tbody tr")).to_have_count(12)
    assert not page.asked


def test_shapes_are_drawn_with_the_mouse_and_a_second_tab_undoes_nothing(opened, serve):
    page, other = opened(service := serve(CONFIG), 1280, "#setup"), opened(service, 1280, "#setup")
    expect(page.locator(".name")).to_have_text(NAME)
    expect(page.locator(".shapes text")).to_have_text(NAME)
    press(other, f"Edit {NAME}")
    press(page, "Add line")
    page.mouse.move(*on_picture(page, 0.4, 0.05))
    page.mouse.down()
    page.mouse.move(*on_picture(page, 0.4, 0.95))
    page.mouse.up()
    press(page, "Swap in and out")
    press(page, "Save")
    press(page, f"Edit {NAME}")
    page.get_by_label("Name", exact=True).fill("middle")
    press(page, "Save")
    expect(page.locator("tr", has_text="middle")).to_contain_text(re.compile("[1-9] (in|out)"))
    press(other, "Save")
    expect(other.locator(".editor .problem")).to_contain_text("changed elsewhere")
    assert saved(service)["cameras"][NAME]["lines"] == {
        "middle": [384, 0, 384, 576],
        "line 1": pytest.approx([0.4, 0.95, 0.4, 0.05], abs=0.01),
    }
    assert "# My shop" in service.state.config.path.read_text() and not page.asked


def test_a_zone_is_drawn_with_a_finger_and_deleting_asks_first(opened, serve):
    page = opened(service := serve(CONFIG), 360, "#setup")
    page.get_by_text("Add zone").tap()
    for corner in [(0.1, 0.1), (0.9, 0.9), (0.9, 0.1), (0.1, 0.9)]:
        page.touchscreen.tap(*on_picture(page, *corner))
    press(page, "Save")
    expect(page.locator(".editor .problem")).to_contain_text("must not cross")
    look(page, "zone")
    press(page, "Cancel")
    page.get_by_text("Add zone").tap()
    for corner in [(0.1, 0.1), (0.9, 0.1), (0.5, 0.9)]:
        page.touchscreen.tap(*on_picture(page, *corner))
    press(page, "Save")
    expect(page.locator("tr", has_text="zone 1")).to_contain_text("entered")
    press(page, f"Edit {NAME}")
    press(page, "Delete")
    expect(page.locator(".totals tr")).to_have_count(1)
    table = saved(service)["cameras"][NAME]
    assert not table.get("lines")
    assert table["zones"] == {"zone 1": pytest.approx([0.1, 0.1, 0.9, 0.1, 0.5, 0.9], abs=0.01)}
    press(page, "Remove camera")
    expect(page.locator(".camera")).to_have_count(0)
    assert [each.split()[0] for each in page.asked] == ["Delete", "Remove"] and not saved(service)
