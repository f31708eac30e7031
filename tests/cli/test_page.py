"""The explorer's page, in a real browser."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from explorer import serving
from playwright.sync_api import expect, sync_playwright
from pytest import approx

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
HOPF = "x' = m*x - y - x*(x^2 + y^2); y' = x + m*y - y*(x^2 + y^2); param m = -0.5; range x = -2:2, y = -2:2; time 3"
expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(shoal, browser):
    with (
        serving(shoal, f'-e "{HOPF}" --no-browser') as served,
        browser.new_context(viewport={"width": 900, "height": 500}) as context,
    ):
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        page, faults = context.new_page(), []
        page.served = served
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request", lambda request: request.url.startswith((served.address, "blob:")) or faults.append(request.url)
        )
        page.add_init_script("addEventListener('drawn', (event) => { window.drawn = event.detail; }, true)")
        page.goto(served.address)
        expect(page.locator("#equilibria .type")).to_have_text("stable focus")
        yield page
        assert faults == []


def command(page):
    return page.locator("#command")


def place_of(page, x, y):
    facts, frame = page.evaluate("drawn.facts"), page.locator("#plane").bounding_box()
    (left, top, width, height), (across, up) = facts["plot_area"], facts["limits"]
    return frame["x"] + np.interp(x, across, [left, left + width]), frame["y"] + np.interp(y, up, [top + height, top])


def limits(page, name):
    return [float(end) for end in re.search(rf"--range {name}=(\S+):(\S+)", command(page).input_value()).groups()]


def test_a_slider_passes_through_a_hopf_point(page):
    page.get_by_role("slider", name="m").fill("0.25")
    expect(page.locator("#equilibria .type")).to_have_text("unstable focus")
    expect(page.locator(".eigenvalues")).to_have_text("λ = 0.25 ± 1i")
    page.get_by_role("slider", name="m").press("Home")
    expect(page.locator(".eigenvalues")).to_have_text("λ = −1 ± 1i")
    page.get_by_label("value of m").fill("7")
    page.keyboard.press("Enter")
    expect(page.locator(".eigenvalues")).to_have_text("λ = 7 ± 1i")


def test_a_click_gives_the_orbit_through_it(page):
    page.mouse.click(*place_of(page, 1, 0.5))
    expect(page.locator("#series")).to_be_visible()
    orbit = page.evaluate("drawn.facts.orbit")
    assert orbit["start"] == approx([1, 0.5], abs=0.03)
    start = complex(*orbit["start"])
    radius = ((abs(start) ** -2 + 2) * np.exp(3) - 2) ** -0.5
    assert complex(*orbit["end"]) == approx(radius * start / abs(start) * np.exp(3j), abs=1e-6)


def test_the_mouse_and_the_keys_pan_and_zoom(page):
    page.mouse.move(*place_of(page, 0, 0))
    goal = place_of(page, 1, 0)
    page.mouse.down()
    page.mouse.move(*goal)
    page.mouse.up()
    expect(command(page)).to_have_value(re.compile("--range x"))
    assert limits(page, "x") == approx([-3, 1], abs=0.03) and "--through" not in command(page).input_value()
    page.mouse.wheel(0, -500 * np.log(2))
    expect(command(page)).to_have_value(re.compile(r"y=-(1|0\.9|1\.0)\d*:"))
    assert limits(page, "x") == approx([-1.5, 0.5], abs=0.03)
    page.keyboard.press("0")
    expect(command(page)).not_to_have_value(re.compile("--range"))
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Enter")
    expect(command(page)).to_have_value(re.compile("--range y=-1.6:2.4 --through 0,0.4"))


def test_an_error_is_shown_at_its_place_and_mended(page):
    page.get_by_text("Equations", exact=True).click()
    page.locator("#text").fill("x' = y  # <img src=a>\ny' = x - wrong # <b>bold</b>")
    expect(page.locator("#marks mark")).to_have_text("wrong")
    expect(page.locator("#fault")).to_contain_text(re.compile("Line 2.*<b>bold</b>", re.DOTALL))
    page.locator("#text").fill("x' = y\ny' = x - k*y; param k = 1")
    expect(page.locator("#equilibria .type")).to_have_text("saddle")
    expect(page.locator("#fault")).to_be_hidden()
    expect(page.get_by_role("slider", name="k")).to_be_visible()


def test_the_copied_command_gives_the_saved_picture(page, shoal):
    page.get_by_label("Arrows").uncheck()
    page.get_by_role("button", name="Dark").click()
    expect(page.locator("html")).to_have_attribute("data-picture", "final")
    page.get_by_role("button", name="Copy command").click()
    line = page.evaluate("navigator.clipboard.readText()")
    assert "--without arrows --theme dark" in line
    shoal(line.removeprefix("shoal "))
    with page.expect_download(timeout=90_000) as saved:
        page.get_by_label("Save as PNG").click()
    assert Path(saved.value.path()).read_bytes() == Path("portrait.png").read_bytes()


@pytest.mark.parametrize("name", ["henon", "double-well"])
def test_a_map_and_a_noisy_model_from_the_menu(page, name):
    page.get_by_label("Model").select_option(name)
    expect(command(page)).to_have_value(re.compile(f"^shoal portrait {name} "))
    expect(page.locator("#equilibria .type").first).to_have_text(re.compile("saddle|stable"))


def test_a_lost_server_is_noticed(page):
    page.served.stop()
    expect(page.locator("#problem")).to_contain_text("connection to Shoal is lost")
