"""Back, reload and a form's error on every step, in Chromium and in Firefox. All files are made up."""

import os
import time
from contextlib import suppress

import pytest
from browser import chromium, find_chromium, find_firefox, firefox, served

pytestmark = pytest.mark.slow

TRIPS = "Date,Payee,Amount,Other\n" + "".join(
    f"2025-{month:02}-{day},{name},-{amount}.00,-{amount}.50\n"
    for month in range(1, 5)
    for day, name, amount in (
        (13, f"Rail {month}K", 40),
        (14, "Landlord", 700),
        (15, "Bus", 5),
        (16, "Baker", 1),
    )
)
CARD = "Day,Merchant,Price\n2025-06-14,Rail 9Q,100.00\n"
PATIENCE = 300  # Seconds, as the kernels may have to be compiled.


class Tab:
    """What a person does, in either browser. Things are found by XPath."""

    def until(self, script):
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            with suppress(self.error):  # The page may be changing.
                if self.evaluate(script):
                    return
            time.sleep(0.02)
        pytest.fail(f"this never held: {script}")

    def leaving(self, action, *arguments):
        """No page may come from a form directly, or the browser would ask to send that again."""
        self.evaluate("document.body.dataset.left = 'yes'")
        action(*arguments)
        self.until("document.readyState === 'complete' && !document.body.dataset.left")
        assert self.evaluate("performance.getEntriesByType('navigation')[0].redirectCount") > 0

    def changing(self, action, *arguments):
        """Wait until the server has been told."""
        self.evaluate("performance.clearResourceTimings()")
        action(*arguments)
        self.until("performance.getEntriesByType('resource').length > 0")
        time.sleep(0.3)  # For the keys after the first.

    def press(self, label):
        self.leaving(self.click, f"//button[contains(., '{label}') or @aria-label='{label}']")

    def tick(self, name):
        self.changing(self.click, f"//label[.//bdi='{name}']/input")

    def fill(self, name, text):
        self.changing(self.type, f"//input[@name='{name}']", text)

    def drop(self, path):
        self.leaving(self.upload, str(path))

    def text(self, selector):
        return " ".join(self.evaluate(f"document.querySelector('{selector}').textContent").split())

    def value(self, name):
        return self.evaluate(f"document.forms[0].elements['{name}'].value")

    @property
    def ticked(self):
        return self.evaluate(
            "[...document.querySelectorAll('.payees label:has(:checked) bdi')].map((bdi) => bdi.textContent)"
        )

    def again(self):
        """The page as it is, after a reload, and after going elsewhere and back."""
        yield
        self.reload()
        yield
        self.goto(f"{self.address}static/icon.svg")
        self.back()
        yield


class ChromiumTab(Tab):
    def __init__(self, page):
        from playwright.sync_api import Error

        self.error = Error
        self.page = page
        self.goto, self.back, self.reload, self.evaluate = page.goto, page.go_back, page.reload, page.evaluate

    def click(self, path):
        self.page.click(path)

    def type(self, path, text):
        self.page.fill(path, text)

    def select(self, name, value):
        self.page.select_option(f"[name={name}]", value)

    def upload(self, path):
        self.page.set_input_files("[name=files]", path)


class FirefoxTab(Tab):
    def __init__(self, driver):
        from marionette_driver.errors import MarionetteException

        self.error = MarionetteException
        self.driver = driver
        self.goto, self.back, self.reload = driver.navigate, driver.go_back, driver.refresh

    def evaluate(self, script):
        return self.driver.execute_script(f"return {script};")

    def click(self, path):
        self.driver.find_element("xpath", path).click()

    def type(self, path, text):
        field = self.driver.find_element("xpath", path)
        field.clear()
        field.send_keys(text)

    def select(self, name, value):
        self.click(f"//select[@name='{name}']/option[@value='{value}']")

    def upload(self, path):
        self.driver.find_element("css selector", "[name=files]").send_keys(path)


@pytest.fixture(scope="module")
def address():
    with served() as found:
        yield found


@pytest.fixture(scope="module", params=["Chromium", "Firefox"])
def opened(request, tmp_path_factory):
    if not (find_chromium() if request.param == "Chromium" else find_firefox()):
        assert not os.environ.get("BAHNCARD_REQUIRE_BROWSER"), f"there is no {request.param}"
        pytest.skip(f"there is no {request.param}")
    if request.param == "Chromium":
        with chromium() as browser:
            yield ChromiumTab(browser.new_page())
    else:
        with firefox(tmp_path_factory.mktemp("firefox")) as driver:
            yield FirefoxTab(driver)


@pytest.fixture
def tab(opened, address, tmp_path):
    """At step 2, with all of the trips ticked."""
    for name, text in (("trips.csv", TRIPS), ("card.csv", CARD), ("empty.csv", "")):
        (tmp_path / name).write_text(text)
    opened.address = address
    opened.goto(address)
    opened.drop(tmp_path / "trips.csv")
    opened.changing(opened.click, "//button[.='Tick all']")
    opened.press("Update the total")
    return opened


def test_step_1_keeps_its_files_and_ticks_through_an_error(tab, tmp_path):
    tab.tick("Landlord")
    tab.press("Add or remove files")
    tab.drop(tmp_path / "empty.csv")
    for _ in tab.again():
        assert "the file is empty" in tab.text("#problem")
        assert tab.text(".files") == "trips.csv Remove"
    tab.drop(tmp_path / "card.csv")
    assert "From trips.csv, card.csv, we count 284.00 in 13 payments" in tab.text("#tally")
    tab.press("Add or remove files")
    tab.press("Remove trips.csv")
    for _ in tab.again():
        assert (tab.text(".files"), tab.text("#problem")) == ("card.csv Remove", "")


def test_step_2_keeps_a_column_that_was_confirmed(tab):
    tab.changing(tab.select, "amount_column", "Other")
    tab.press("Yes, on to the cards")
    tab.back()
    for _ in tab.again():
        assert tab.value("amount_column") == "Other"
        assert "2,992.00 in 16 payments" in tab.text("#tally")


def test_step_2_keeps_what_was_not_yet_sent_and_its_total_follows(tab):
    tab.changing(tab.click, "//button[.='Tick none']")
    for _ in tab.again():
        assert (tab.ticked, tab.text("#tally strong"), tab.text("#problem")) == ([], "nothing", "")
    tab.tick("Bus")
    tab.fill("search", "rail")
    for _ in tab.again():
        assert (tab.ticked, tab.value("search")) == (["Bus"], "rail")
        assert tab.text("#tally strong") == "20.00 in 4 payments, from 15 Jan 2025 to 15 Apr 2025"
    tab.press("Yes, on to the cards")
    assert "20.00 in 4 payments" in tab.text(".lead")  # The search was not run.


def test_step_2_keeps_its_form_through_an_error(tab):
    tab.tick("Landlord")
    tab.changing(tab.select, "amount_column", "Other")
    tab.fill("search", "ferry")
    tab.press("Count those")
    for _ in tab.again():
        assert "No payee or purpose contains “ferry”" in tab.text("#problem")
        assert tab.ticked == ["Rail", "Bus", "Baker"]
        assert (tab.value("search"), tab.value("amount_column")) == ("ferry", "Other")
    tab.fill("search", "bus")
    tab.press("Count those")
    tab.back()
    assert (tab.ticked, tab.text("#problem")) == (["Bus"], "")


def test_step_3_keeps_its_form_through_an_error(tab):
    tab.press("Yes, on to the cards")
    tab.fill("price", "lots")
    tab.press("Show the answer")
    for _ in tab.again():
        assert "The fare must be a number" in tab.text("#problem")
        assert tab.value("price") == "lots"


def test_step_4_keeps_its_answer_and_an_error_leads_back_to_its_field(tab):
    tab.press("Yes, on to the cards")
    tab.fill("price", "12,34")
    tab.press("Show the answer")
    tab.until("!!document.querySelector('.verdict')")
    verdict = tab.text(".verdict")
    for _ in tab.again():
        assert tab.text(".verdict") == verdict
    tab.press("Change the cards or the trip")
    tab.fill("price", "lots")
    tab.press("The answer")
    assert tab.value("price") == "lots"
    tab.back()
    tab.back()
    assert tab.text(".verdict") == verdict
