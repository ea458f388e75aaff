"""The page, in headless Chromium."""

import re
import tomllib

import pytest
from playwright.sync_api import expect, sync_playwright

NAME = "<img src=x onerror=alert(1)> $x$"
CONFIG = f'# My shop\n[cameras."{NAME}"]\nsource = CLIP\nlines."{NAME}" = [384, 0, 384, 576]\n'


@pytest.fixture
def opened(serve, program):
    """opened(width, has_touch) gives the page, and a function that reads the camera's table from the file."""
    service, faults = serve(CONFIG), []
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))

        def open_page(width, has_touch):
            page = browser.new_page(viewport={"width": width, "height": 900}, has_touch=has_touch)
            page.on("pageerror", faults.append)
            page.on("dialog", faults.append)
            page.on("request", lambda each: service.url[:-1] in each.url or faults.append(each.url))
            page.goto(service.url)
            for image in (".picture", ".chart"):
                expect(page.locator(image)).not_to_have_js_property("naturalWidth", 0)
            assert page.locator("html").evaluate("root => root.scrollWidth") <= width
            return page, lambda: tomllib.loads(service.state.config.path.read_text())["cameras"][NAME]

        yield open_page
        browser.close()
    assert not faults and "# My shop" in service.state.config.path.read_text()


def on_picture(page, x, y):
    box = page.locator(".picture").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def test_a_line_is_drawn_with_the_mouse_and_counts(opened):
    page, saved = opened(1280, has_touch=False)
    expect(page.locator(".name")).to_have_text(NAME)
    expect(page.locator(".shapes text")).to_have_text(NAME)
    page.get_by_text("Add line").click()
    page.mouse.move(*on_picture(page, 0.4, 0.05))
    page.mouse.down()
    page.mouse.move(*on_picture(page, 0.4, 0.95))
    page.mouse.up()
    page.get_by_text("Swap in and out").click()
    page.get_by_label("Name").fill("door")
    page.get_by_text("Save", exact=True).click()
    expect(page.locator("tr", has_text="door")).to_contain_text(re.compile("[1-9] (in|out)"))
    assert saved()["lines"] == {
        NAME: [384, 0, 384, 576],
        "door": pytest.approx([0.4, 0.95, 0.4, 0.05], abs=0.01),
    }
    page.get_by_text("Edit").first.click()
    page.get_by_label("Name").fill("middle")
    page.get_by_text("Save", exact=True).click()
    expect(page.locator("tr", has_text="middle")).to_contain_text(re.compile("[1-9] (in|out)"))
    assert saved()["lines"]["middle"] == [384, 0, 384, 576]
    with page.expect_download() as download:
        page.get_by_text("Export CSV").click()
    assert ",door,in," in download.value.path().read_text()


def test_a_zone_is_drawn_with_a_finger_and_a_line_is_deleted(opened):
    page, saved = opened(360, has_touch=True)
    page.get_by_text("Add zone").tap()
    for corner in [(0.1, 0.1), (0.9, 0.9), (0.9, 0.1), (0.1, 0.9)]:
        page.touchscreen.tap(*on_picture(page, *corner))
    page.get_by_text("Save", exact=True).tap()
    expect(page.locator(".problem")).to_contain_text("must not cross")
    page.get_by_text("Cancel").tap()
    page.get_by_text("Add zone").tap()
    for corner in [(0.1, 0.1), (0.9, 0.1), (0.5, 0.9)]:
        page.touchscreen.tap(*on_picture(page, *corner))
    page.get_by_text("Save", exact=True).tap()
    expect(page.locator("tr", has_text="zone 1")).to_contain_text("entered")
    page.get_by_text("Edit").first.tap()
    page.get_by_text("Delete").tap()
    expect(page.locator("tr")).to_have_count(1)
    assert not saved().get("lines")
    assert saved()["zones"] == {"zone 1": pytest.approx([0.1, 0.1, 0.9, 0.1, 0.5, 0.9], abs=0.01)}
