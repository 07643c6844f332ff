"""The page in a real browser."""

import re
import shutil

import pandas as pd
import pytest
from report.made_up import HOSTILE, fleet, made_up
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

from dm_mpi import check
from dm_mpi.report.colouring import PALETTE
from dm_mpi.report.page import write_report

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def chromium():
    binary = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs a browser: apt install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in ("headless=new", "no-sandbox", "disable-dev-shm-usage", "disable-component-update"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")  # offline
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


class Page:
    def __init__(self, browser, folder, width):
        self.browser, self.run = browser, browser.execute_script
        screen = {"width": width, "height": 1400, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get((folder / "report.html").as_uri())

    def __getitem__(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        shown = "[...document.querySelectorAll(arguments[0])].filter(e => e.offsetParent)"
        return self.run(f"return {shown}.map(e => e.textContent)", selector)

    def picture(self):
        return self.run("return arguments[0].toDataURL()", self["#map"])

    def place(self, agent):
        return self.run("return network.spots[arguments[0]]", agent)

    def ring_colour(self, agent):
        """What is really painted on the left of an agent's ring."""
        x, y = self.place(agent)
        pixel = "network.pen.getImageData(arguments[0] - 0.82 * network.radius, arguments[1], 1, 1)"
        return "#" + bytes(self.run(f"return [...{pixel}.data]", x, y)[:3]).hex()

    def point_at(self, agent):
        (x, y), size = self.place(agent), self["#map"].size
        offset = round(x - size["width"] / 2), round(y - size["height"] / 2)
        ActionChains(self.browser, 0).move_to_element_with_offset(self["#map"], *offset).perform()
        return self.texts("#tip div")

    def wait_for(self, condition):
        WebDriverWait(self.browser, 60, 0.05).until(lambda _: condition())


@pytest.fixture
def visit(chromium):
    yield lambda folder, width=1200: Page(chromium, folder, width)
    assert [entry for entry in chromium.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_every_kind_of_run_fits_a_narrow_window(visit, run_folder, real, kind):
    page = visit(run_folder(kind), width=340)
    last = real(kind).replay["iteration"][-1]
    assert page["#now"].text == f"Iteration {last:,} of {last:,}"
    assert page.run("return document.documentElement.scrollWidth") <= 340


def test_the_slider_moves_the_network_the_legend_and_the_curves(visit, run_folder, real):
    page, truth = visit(run_folder("majority")), real("majority").summary["truth"]
    winner = f".camps tbody tr:nth-child({truth['model']}) td"
    assert page.texts(winner) == [str(truth["observers"][truth["model"] - 1]), "80"]
    colours = [page.ring_colour(agent) for agent in range(0, 80, 8)]
    assert max(colours, key=colours.count) == PALETTE[truth["model"] - 1]
    end = page.picture(), page.texts("#msd .key b")

    page["#time"].send_keys(Keys.HOME)
    assert page["#now"].text == "Iteration 1 of 1,000"
    assert int(page.texts(winner)[1]) < 80
    assert page.picture() != end[0]
    assert page.texts("#msd .key b") != end[1]

    page["#time"].send_keys(Keys.END)
    assert (page.picture(), page.texts("#msd .key b")) == end


def test_play_starts_over_pauses_and_stops_at_the_end(visit, run_folder):
    page = visit(run_folder("mobile"))
    slider, button, arrived = page["#time"], page["#play"], page.place(0)
    last = int(slider.get_attribute("max"))
    button.click()
    page.wait_for(lambda: 2 < int(slider.get_property("value")) < last)
    assert button.text == "Pause"
    button.click()
    paused = page["#now"].text
    page.browser.execute_async_script("setTimeout(arguments[0], 400)")
    assert (button.text, page["#now"].text) == ("Play", paused)
    assert page.place(0) != arrived

    slider.send_keys(Keys.END, Keys.LEFT, Keys.LEFT)
    button.click()
    page.wait_for(lambda: button.text == "Play")
    assert (int(slider.get_property("value")), page.place(0)) == (last, arrived)


def test_a_click_on_a_curve_goes_to_that_iteration(visit, run_folder):
    page = visit(run_folder("majority"))
    page["#agreement .plot"].click()
    assert int(page["#now"].text.split()[1]) == pytest.approx(500, abs=20)


def test_the_anchor_is_named_and_spreads(visit, run_folder):
    page = visit(run_folder("anchor"))
    assert {"10", "the anchor"} <= set(page.point_at(10))
    page["#time"].send_keys(Keys.HOME)
    tips = [page.point_at(agent) for agent in range(8)]
    assert any("not yet reached by the anchor" in tip for tip in tips)


def test_dissenters_are_marked_named_and_found(visit, run_folder):
    page = visit(run_folder("recorded"))
    tip = page.point_at(1)
    assert (tip[0], tip[-1]) == ("Île Sud", "dissents at the end")
    page["#mark"].click()
    unmarked = page.picture()
    page["#mark"].click()
    assert page.picture() != unmarked
    page["#find"].send_keys("dissents")
    assert page.texts("#agents td:first-child") == ["Cape North", "Île Sud"]


def test_the_table_sorts_by_number(visit, run_folder, real):
    page = visit(run_folder("majority"))
    page["#agents th:nth-child(3) button"].click()
    shown = [float(cell) for cell in page.texts("#agents td:nth-child(3)")]
    assert shown == pytest.approx(sorted(real("majority").agents["psi"][:, 0]), abs=1e-3)


def test_zooming_spreads_the_agents_and_comes_back(visit, run_folder):
    page = visit(run_folder("majority"))
    before = page.place(0), page.place(1)
    page["#closer"].click()
    assert page.place(0)[0] - page.place(1)[0] == pytest.approx(2 * (before[0][0] - before[1][0]))
    page["#farther"].click()
    assert (page.place(0), page.place(1)) == before


def test_names_stay_text(visit, tmp_path):
    write_report(tmp_path, made_up(names=HOSTILE))
    page = visit(tmp_path)
    assert page.texts("#agents td:first-child")[:5] == HOSTILE[:5]
    assert [page.point_at(agent)[0] for agent in range(5)] == HOSTILE[:5]
    assert page.run("return [window.hacked, document.images.length]") == [None, 0]


@pytest.mark.parametrize(
    "shape",
    [{"size": 1, "frames": 1}, {"size": 5000, "frames": 130, "mobile": True, "models": 25}],
)
def test_the_smallest_and_the_largest_pages_draw(visit, tmp_path, shape):
    write_report(tmp_path, made_up(**shape))
    page = visit(tmp_path)
    assert page.texts(".camps tbody td:last-child")[0] == f"{min(shape['size'], 2000):,}"


@pytest.mark.parametrize("width", [340, 1200])
def test_a_check_answers_on_its_first_screen(visit, example_check, width):
    page = visit(example_check, width)
    assert page.run("return document.documentElement.scrollWidth") <= width
    assert page["#findings"].rect["y"] + page["#findings"].rect["height"] < 640
    assert "Oakdale (S13)" in page.texts("#findings button")


@pytest.mark.parametrize("where", ["#findings", "#timeline", "#places", "#agents"])
def test_a_click_on_a_sensor_shows_its_readings(visit, example_check, where):
    page = visit(example_check)
    before = page["#pair .own"].get_attribute("d")
    page[f"{where} [data-sensor='12']"].click()
    assert page["#standing"].text.startswith("reads 2.")
    assert page["#pair .own"].get_attribute("d") != before
    right = page["#pair"].size["width"] // 2 - 30
    ActionChains(page.browser, 0).move_to_element_with_offset(page["#pair"], right, 0).perform()
    when, read, predicted = re.fullmatch(
        "(.*): read (.*) °C, predicted (.*) °C", page["#pointed"].text
    ).groups()
    table = pd.read_csv(example_check.parent / "readings.csv", parse_dates=["time"])
    assert float(read) == table.set_index(["station", "time"]).loc["S13", pd.Timestamp(when)].item()
    assert float(read) - float(predicted) == pytest.approx(3, abs=1.5)


def test_a_click_on_the_network_chooses_a_sensor_too(visit, run_folder):
    page = visit(run_folder("recorded"))
    page.point_at(5)
    ActionChains(page.browser, 0).click().perform()
    assert page.texts("#standing")[0].startswith("is in line now")
    assert page["#sensor"].get_property("value") == "5"


def test_sensors_names_stay_text(visit, tmp_path):
    table = fleet([*HOSTILE[:3], *"abcdefgh"])
    table[HOSTILE[1]] += 5
    check(table, out=tmp_path)
    page = visit(tmp_path)
    assert page.texts("#findings button") == page.texts("#timeline .chosen button") == HOSTILE[1:2]
    assert page.run("return [window.hacked, document.images.length]") == [None, 0]
