"""The page in a real browser, from a dropped file to the answer. All files are made up."""

import json
import os
import shlex
import subprocess
import sys
import threading
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from bank import Payment, mt940
from browser import chromium, find_chromium, served
from icalendar import Calendar
from playwright.sync_api import expect
from travel import END, dated, every, tickets

from bahncard_advisor.advice.units import chance_text, rough_amount
from bahncard_advisor.page.wording import day_in_words, title

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)> '$(touch made)' \"Rail\""
PAYEES = {"Rail Co": 60.5, MARKUP: 20.25, "Landlord": 700, "Grocer": 31.1, "Baker": 4.2}
STATEMENT = "Date\tPayee\tAmount\tCurrency\n" + "".join(
    f"{date(2025, 1, 1) + timedelta(20 * turn + shift)}\t{name}\t{-amount:.2f}\tEUR\n"
    for turn in range(30)
    for shift, (name, amount) in enumerate({**PAYEES, "Employer": -2000}.items())
)
AMBIGUOUS = "Date,Gross,Net\n03/04/2025,-10.00,-11.50\n05/04/2025,-20.00,-21.25\n"
FIRST_START = 300_000  # Milliseconds, for compiling the kernels.


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        assert not os.environ.get("BAHNCARD_REQUIRE_BROWSER"), "there is no Chromium"
        pytest.skip("there is no Chromium")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def address(browser):
    with served() as found:
        yield found


@pytest.fixture
def context(browser, address):
    """It fails a test whose pages open a dialog, have a fault in their script, or load from elsewhere."""
    faults = []
    with browser.new_context() as made:
        made.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        made.on("weberror", lambda error: faults.append(error.error))
        made.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        made.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or faults.append(sent.url))
        yield made
    assert faults == []


@pytest.fixture
def page(context, address):
    opened = context.new_page()
    opened.goto(address)
    return opened


def drop(page, name, text):
    transfer = page.evaluate_handle(
        "([name, text]) => { const t = new DataTransfer(); t.items.add(new File([text], name)); return t; }",
        [name, text],
    )
    with page.expect_navigation():
        page.locator(".drop").dispatch_event("drop", {"dataTransfer": transfer})


def press(page, label):
    with page.expect_navigation():
        page.get_by_role("button", name=label).click()


def answer(page):
    press(page, "Show the answer")
    page.locator(".verdict").wait_for(timeout=FIRST_START)


def run_shown_command(page, name, folder):
    command = page.locator(f"#{name}-command").text_content()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = subprocess.check_output(
        f"{command} --json", shell=True, cwd=folder, env=os.environ | {"PATH": path}
    )
    return json.loads(printed)


def figures_of(cards):
    """The cells of a table of cards, from a command's JSON."""
    cells = []
    for card in cards.values():
        cells += [f"{card['card_cost']:,.2f}", f"{card['break_even']:,.2f}"]
        if card["by_plan"]:
            cells += [f"{card['spend']:,.2f}", f"{card['saving']:,.2f}"]
        else:
            likely = " to ".join(map(rough_amount, card["saving_range"]))
            cells += [rough_amount(card["saving"]), likely, chance_text(card["chance"])]
    return cells


def hold(page, card, last_day):
    page.get_by_text("You hold a card now").click()
    page.locator("[name=holding]").select_option(label=card)
    page.get_by_label("Its last day").fill(last_day)


def check_the_steps_shown(page, advice):
    """In the answer, and in its calendar file."""
    with page.expect_download() as download:
        page.get_by_role("link", name="Add to your calendar").click()
    events = Calendar.from_ical(download.value.path().read_bytes()).walk("VEVENT")
    days = [each["date"] for each in filter(None, [*advice["steps"], advice["next_notice"]])]
    assert [str(each.decoded("dtstart")) for each in events] == days
    shown = page.locator("h1, #steps strong").all_text_contents()
    for step, text, event in zip(advice["steps"], shown, events[: len(shown)], strict=True):
        what = text.partition(";")[0].removesuffix(".")
        assert what.endswith(day_in_words(step["date"]))
        assert title(step["card"]) in what
        assert event["summary"] == f"{what}."


def at_cards(page):
    press(page, "Try a made-up example")
    press(page, "Yes, on to the cards")


def test_from_a_statement_to_the_figures_of_the_command_shown(page, tmp_path):
    name = "-my <b>bank's.tsv"
    (tmp_path / name).write_text(STATEMENT)
    drop(page, name, STATEMENT)
    expect(page.locator("h1")).to_have_text("Which payments are your fares?")
    page.get_by_role("button", name="Tick all").click()
    press(page, "Update the total")
    expect(page.locator("#tally")).to_contain_text("24,481.50 EUR in 150 payments")
    expect(page.locator("tr.out").first).to_contain_text("refunds or credits")
    page.get_by_role("button", name="Tick none").click()
    for payee in ("Rail Co", MARKUP):
        page.get_by_role("checkbox", name=payee).check()
    expect(page.locator("#tally")).to_contain_text("2,422.50 EUR in 60 payments")
    press(page, "Update the total")
    expect(page.locator("#tally")).to_contain_text(f"From {name}, we count 2,422.50 EUR in 60 payments")
    expect(page.locator(".payees .name").nth(1)).to_have_text(MARKUP)
    expect(page.locator("main img, main b")).to_have_count(0)

    press(page, "Yes, on to the cards")
    page.get_by_label("Its full fare").fill("79,90")
    page.get_by_label("Its date").fill("2026-09-01")
    page.get_by_text("Your own card, or").click()
    for label, text in (
        ("Name", "<i>Mine"),
        ("Price", "120"),
        ("Discount in %", "40"),
        ("Days it lasts", "180"),
    ):
        page.get_by_role("textbox", name=label, exact=True).fill(text)
    answer(page)

    advice = run_shown_command(page, "advise", tmp_path)
    backtest = run_shown_command(page, "backtest", tmp_path)
    assert (advice["price"], advice["cards"]["<i>Mine"]["beta"], backtest["total"]) == (79.9, 0.6, 2422.5)
    assert [each.name for each in tmp_path.iterdir()] == [name]
    assert page.locator(".cards td").all_text_contents() == figures_of(advice["cards"])
    rows = page.locator(".cards tbody tr")
    expect(rows.nth(list(advice["cards"]).index(advice["buy"]))).to_have_class("chosen")
    expect(rows.last).to_contain_text("<i>Mine")
    for policy in ("never", "adviser", "opt"):
        expect(page.locator(f"#cost-{policy}")).to_have_text(
            f"{backtest['menu']['agents'][policy]['cost']:,.2f} EUR"
        )
    expect(page.locator("#saved")).to_have_text(f"{backtest['advice']['saved']:,.2f} EUR")
    bought = len(backtest["advice"]["purchases"]["all"]) + len(backtest["menu"]["opt_purchases"]["all"])
    expect(page.locator("rect.spell")).to_have_count(bought)


@pytest.mark.parametrize(
    ("history", "verdict", "heading"),
    [
        (every(7, 22.5), "renew", "Keep the BahnCard 50, and let it renew on 1 Apr 2026; but if"),
        (every(21, 14), "change", "Cancel the BahnCard 50 by 3 Mar 2026."),
        (every(91, 10), "cancel", "Cancel the BahnCard 50 by 3 Mar 2026."),
    ],
)
def test_a_renewal_has_the_figures_of_the_command_shown(page, tmp_path, history, verdict, heading):
    (tmp_path / "a.csv").write_text(tickets(*history))
    drop(page, "a.csv", tickets(*history))
    press(page, "Yes, on to the cards")
    page.get_by_label("Its date").fill(dated(END + 20))
    hold(page, "BahnCard 50", "2026-03-31")
    answer(page)
    expect(page.locator(".notice.caution")).to_contain_text("for 50% of the full fare, and raised to it")

    press(page, "Change the cards or the trip")
    for label, text in (("From", dated(0)), ("Until", dated(END)), ("It took off", "50")):
        page.get_by_label(label).fill(text)
    answer(page)
    advice = run_shown_command(page, "advise", tmp_path)
    renewal = advice["renewal"]
    assert (renewal["verdict"], renewal["cancel_by"]) == (verdict, "2026-03-03")
    expect(page.locator("h1")).to_contain_text(heading)
    check_the_steps_shown(page, advice)
    assert page.locator("#renewal-cards td").all_text_contents() == figures_of(renewal["cards"])
    expect(page.locator(".notice.caution")).to_contain_text(f"those of {len(history[0])} days")

    press(page, "Change the cards or the trip")
    for label in ("From", "Until", "It took off"):
        page.get_by_label(label).fill("")
    page.get_by_label("Raise none").check()
    answer(page)
    expect(page.locator("#advise-command")).to_contain_text("--discounted none")
    expect(page.locator(".notice.caution")).not_to_contain_text("raised")


def test_a_plan_with_no_file_has_the_figures_of_the_command_shown(page, tmp_path):
    press(page, "I have no file")
    page.get_by_label("Plan from").fill("2027-01-01")
    rows = [
        ("120 €", "Every week", "2027-02-01", "2027-04-26"),
        ("59,-", "Monday to Friday", "2027-09-01", "2027-11-30"),
    ]
    for number, (fare, often, first, last) in enumerate(rows, 1):
        row = page.get_by_role("group", name=f"Planned trips {number}")
        row.get_by_label("Full fare").fill(fare)
        row.get_by_label("How often").select_option(label=often)
        row.get_by_label("First day").fill(first)
        row.get_by_label("Last day").fill(last)
        press(page, "Add more trips")
    answer(page)
    advice = run_shown_command(page, "advise", tmp_path)
    plan = advice["plan"]
    assert plan["cost_without"] == 13 * 120 + 65 * 59
    assert plan["cost"] == pytest.approx(76.9 + 13 * 60 + 1459)
    expect(page.locator("h1")).to_contain_text("Buy the Trial BahnCard 50 on 1 Feb 2027; but if")
    expect(page.locator("#reason")).to_contain_text(
        f"{plan['cost']:,.2f} EUR in all, against {plan['cost_without']:,.2f} EUR"
    )
    check_the_steps_shown(page, advice)
    assert page.locator("#cards td").all_text_contents() == figures_of(advice["cards"])


@pytest.mark.parametrize(
    ("last_day", "plans", "heading", "reason"),
    [
        (
            "2027-03-01",
            {"Full fare for the day": "120"},
            "Buy the BahnCard 50 on 4 Jan 2027",
            "It replaces the BahnCard 25",
        ),
        (
            "2027-12-20",
            {"Full fare for the day": "120"},
            "Buy the BahnCard 50 on 4 Jan 2027",
            "57.66 EUR back",
        ),
        (
            "2027-03-01",
            {"Full fare for the day": "9"},
            "Keep the BahnCard 25, and let it renew on 2 Mar 2027.",
            "do nothing",
        ),
        (
            "2027-03-01",
            {"that you expect": "500", "Within how": "364 Tage"},
            "Keep the BahnCard 25, and let it renew",
            "417.58 EUR in the 365 days from 2 Mar 2027",
        ),
        ("2027-03-01", {"that you expect": "0"}, "Cancel the BahnCard 25 by 1 Feb 2027.", "loses 62.90 EUR"),
        (
            "2027-01-20",
            {"that you expect": "0"},
            "Expect the BahnCard 25 to renew on 21 Jan 2027.",
            "has passed",
        ),
    ],
    ids=["upgrade", "refund", "trips", "sum", "nothing", "overdue"],
)
def test_a_holder_with_plans_gets_one_list_of_steps(page, cli, last_day, plans, heading, reason):
    press(page, "I have no file")
    page.get_by_label("Plan from").fill("2027-01-01")
    hold(page, "BahnCard 25", last_day)
    page.get_by_text("You know roughly").click()
    for label, text in plans.items():
        page.get_by_label(label).fill(text)
    if "that you expect" not in plans:
        page.get_by_label("How often").select_option(label="Every week")
        page.get_by_label("First day").fill("2027-01-04")
        page.get_by_label("Last day", exact=True).fill("2027-12-27")
    answer(page)
    expect(page.locator("h1")).to_contain_text(heading)
    expect(page.locator("#reason")).to_contain_text(reason)
    expect(page.locator("main")).not_to_contain_text("history")
    _, *command = shlex.split(page.locator("#advise-command").text_content())
    check_the_steps_shown(page, json.loads(cli(*command, "--json")))


def test_passes_in_dollars_are_not_compared_with_the_bahncards_that_came_ticked(page):
    press(page, "I have no file")
    page.get_by_text("Your own card, or").click()
    own = page.get_by_role("group", name="Your own card 1")
    own.get_by_label("Kind").select_option(label="A flat-rate pass")
    press(page, "Add another card")
    expect(own.get_by_label("Kind")).to_have_value("pass")
    for label, text in (("Name", "Month"), ("Price", "127"), ("Days it lasts", "30 days")):
        own.get_by_role("textbox", name=label).fill(text)
    page.get_by_text("You know roughly").click()
    page.get_by_label("that you expect").fill("200")
    press(page, "Show the answer")
    expect(page.get_by_role("alert")).to_contain_text("names no currency")
    own.get_by_role("textbox", name="Price").fill("S$127")
    answer(page)
    expect(page.locator(".verdict")).to_contain_text("it saves 73.00 SGD")
    expect(page.locator(".notice.caution")).to_contain_text("priced in EUR were left out")
    expect(page.locator("main")).not_to_contain_text("BahnCard")
    press(page, "Change the cards or the trip")
    expect(page.locator("[name=card]:checked")).to_have_count(0)


def test_a_faulty_field_is_marked_and_focused(page):
    at_cards(page)
    day = page.get_by_label("Its date")
    day.press_sequentially("02302027")
    page.get_by_role("button", name="Show the answer").click()
    expect(page.get_by_role("alert")).to_contain_text("no day in the calendar")
    expect(day).to_be_focused()
    expect(day).to_have_attribute("aria-invalid", "true")

    day.fill("2027-02-28")
    page.get_by_text("You buy saver fares").click()
    share = page.get_by_label("Their share")
    share.fill("most")
    press(page, "Show the answer")
    expect(page.get_by_role("alert")).to_contain_text("must be from 0 to 100%")
    expect(share).to_be_focused()
    expect(share).to_have_attribute("aria-invalid", "true")

    share.fill("")
    page.get_by_text("Your own card, or").click()
    own = page.get_by_role("group", name="Your own card 1")
    own.get_by_role("textbox", name="Price").fill("1.180,-")
    press(page, "Add another card")
    press(page, "Show the answer")
    expect(own.get_by_label("Discount in %")).to_be_focused()


def test_back_and_reload_keep_what_was_typed(page):
    at_cards(page)
    fare = page.get_by_label("Its full fare")
    fare.fill("lots")
    press(page, "Show the answer")
    fare.fill("12,34")
    answer(page)
    page.go_back()
    expect(fare).to_have_value("12,34")
    expect(page.get_by_role("alert")).to_be_hidden()

    with page.expect_response(lambda response: response.status == 204):
        fare.fill("56,78")
    page.reload()
    expect(fare).to_have_value("56,78")
    page.go_back()
    page.go_back()
    press(page, "Yes, on to the cards")
    expect(fare).to_have_value("56,78")


def test_an_ambiguous_file_offers_each_reading(page, tmp_path):
    (tmp_path / "a.csv").write_text(AMBIGUOUS)
    drop(page, "a.csv", AMBIGUOUS)
    expect(page.locator(".readings button")).to_have_count(4)
    press(page, "32.75 in 2 payments, from 4 Mar 2025 to 4 May 2025")
    press(page, "Yes, on to the cards")
    answer(page)
    backtest = run_shown_command(page, "backtest", tmp_path)
    assert (backtest["total"], backtest["first"], backtest["last"]) == (32.75, "2025-03-04", "2025-05-04")
    expect(page.locator("#cost-never")).to_have_text("32.75 EUR")


def bank(month, *rows):
    lines = (f"2025-{month:02}-{13 + day},{row}\n" for day, row in enumerate(rows))
    return "".join(["Date,Payee,Amount\n", *lines])


MARCH = bank(3, "Bus,-11", "Tram,-22", "Ferry,-44", "Grocer,-300")


def tally(page):
    return page.locator("#tally strong")


def total_of_answer(page, currency="EUR"):
    press(page, "Yes, on to the cards")
    answer(page)
    total, shown = page.locator("#cost-never").text_content().split()
    assert shown == currency
    return total


def test_ticks_hold_while_files_are_added_replaced_and_removed(page):
    drop(page, "march.csv", MARCH)
    page.get_by_role("button", name="Tick all").click()
    page.get_by_role("checkbox", name="Grocer").uncheck()
    press(page, "Add or remove files")
    april = bank(4, "Landlord,-700", "Bus,-100", "Bus,-2oo", "Grocer,-9")
    drop(page, "april.csv", april)
    expect(page.get_by_role("alert")).to_contain_text("no valid amount")
    press(page, "Add or remove files")
    drop(page, "april.csv", april.replace("2oo", "200"))
    expect(page.locator("#tally")).to_contain_text("From march.csv, april.csv, we count 377.00")
    expect(page.get_by_role("checkbox", name="Landlord")).not_to_be_checked()

    press(page, "Add or remove files")
    drop(page, "bus.csv", bank(4, "Tram,-1", "Bus,-100", "Bus,-200"))
    press(page, "They are of one account")
    expect(tally(page)).to_contain_text("378.00")
    press(page, "Add or remove files")
    press(page, "Remove march.csv")
    press(page, "On to what was read")
    expect(tally(page)).to_contain_text("301.00")
    assert total_of_answer(page) == "301.00"


def test_the_railways_payments_are_ticked_and_another_cards_are_shown_first(page):
    drop(page, "a.csv", bank(3, "DB Vertrieb,-40", "SBB CFF,-30", "FlixTrain,-20", "Landlord,-700"))
    expect(tally(page)).to_contain_text("40.00 in 1 payment")
    press(page, "Yes, on to the cards")
    for ticked in page.get_by_role("checkbox", name="BahnCard").all():
        ticked.uncheck()
    page.get_by_role("checkbox", name="Swiss Half Fare Card").check()
    press(page, "Show the answer")
    expect(page.get_by_role("alert")).to_contain_text("look again")
    assert total_of_answer(page, "CHF") == "30.00"


def test_the_sign_can_be_changed_after_ticking(page):
    drop(page, "a.csv", bank(3, "Top,-5", "Up,-6", "Again,-7", "Bus,30"))
    page.get_by_role("checkbox", name="Top").check()
    press(page, "Update the total")
    page.get_by_label("Sign of spending").select_option("positive")
    press(page, "Update the total")
    expect(page.get_by_role("alert")).to_be_hidden()
    assert total_of_answer(page) == "30.00"


def test_a_good_file_that_comes_with_a_pdf_is_kept(page):
    files = {"a.pdf": b"%PDF-1.7", "a.csv": b"date,price\n2025-03-14,11\n"}
    with page.expect_navigation():
        page.locator("[name=files]").set_input_files(
            [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in files.items()]
        )
    expect(page.get_by_role("alert")).to_contain_text("a.pdf: it is a PDF")
    press(page, "On to what was read")
    assert total_of_answer(page) == "11.00"


TRIPS = "Date,Text,Fare\n2025-03-14,Bus,1\n2025-03-15,Bus,2\n2025-03-16,Bus,4\n"
STATED = [Payment(date(2025, 3, day), -100 * day, "DB Vertrieb") for day in (13, 14)]


@pytest.mark.parametrize(
    ("text", "said", "choice", "total"),
    [
        ("", "export it again", None, "7.00"),
        (TRIPS.replace("Bus,2", '"Bus,2'), "close or delete that quote", None, "7.00"),
        (TRIPS.replace("Bus,2", "2"), "add what it lacks", "Leave out row 3", "5.00"),
        (TRIPS[:-4], "if it was cut off", "Leave out row 4", "3.00"),
        (TRIPS.replace(",4", ",USD 4"), "some of the amounts are in USD", "Not where", "3.00"),
        ("Datum;Normalpreis;Bezahlt\n14.03.2025;40,00;20,00\n", "could each be", "Bezahlt", "20.00"),
        (mt940(STATED).replace("14,00", "4,00"), "export it again", "Go on with the payments", "17.00"),
        (
            bank(3, "DB Vertrieb,-62.90", "DB Vertrieb,-30"),
            "the price of BahnCard 25",
            "It was the card",
            "40.00",
        ),
    ],
)
def test_each_refusals_next_step_leads_to_an_answer(page, text, said, choice, total):
    drop(page, "a.csv", text)
    expect(page.locator("main")).to_contain_text(said)
    if choice:
        press(page, choice)
    else:
        drop(page, "a.csv", TRIPS)
    assert total_of_answer(page) == total


def test_a_guess_that_decides_the_verdict_is_a_question(page, tmp_path):
    rows = (f"{dated(day)},8,Posted\n{dated(day + 9)},200,Pending\n" for day in range(0, END, 30))
    text = "".join(["Date,Fare,Status\n", *rows])
    (tmp_path / "a.csv").write_text(text)
    drop(page, "a.csv", text)
    press(page, "Yes, on to the cards")
    press(page, "Show the answer")
    expect(page.locator("h1")).to_have_text("One question first", timeout=FIRST_START)
    press(page, "It was read rightly")
    expect(page.locator("h1")).to_contain_text("Buy the BahnCard 50 on", timeout=FIRST_START)
    assert run_shown_command(page, "advise", tmp_path)["buy"] == "bahncard50"


def test_a_card_of_an_unknown_discount_is_asked_about_among_the_cards(page):
    drop(page, "a.csv", bank(3, "DB Vertrieb,-9", "BahnCard Service,-99", "DB Vertrieb,-30"))
    press(page, "Yes, on to the cards")
    press(page, "Show the answer")
    expect(page.get_by_role("alert")).to_contain_text("names a card", timeout=FIRST_START)
    page.get_by_label("Raise none").check()
    answer(page)
    expect(page.locator("#cost-never")).to_have_text("39.00 EUR")


def test_two_tabs_keep_their_own_files(page, context, address):
    other = context.new_page()
    other.goto(address)
    drop(page, "a.csv", "date,price\n2025-03-14,11.10\n")
    drop(other, "a.csv", "date,price\n2025-03-14,22.20\n")
    for tab, total in ((page, "11.10"), (other, "22.20")):
        press(tab, "Yes, on to the cards")
        answer(tab)
        expect(tab.locator("#cost-never")).to_have_text(f"{total} EUR")


def test_a_bad_or_oversize_file_gets_a_message_and_loses_nothing(page):
    at_cards(page)
    page.get_by_label("Its full fare").fill("12,34")
    press(page, "Your file")
    for text, message in (("", "the file is empty"), ("%PDF-1.7", "it is a PDF")):
        drop(page, "a.csv", text)
        expect(page.get_by_role("alert")).to_contain_text(message)
    page.locator("[name=files]").evaluate("chooser => { chooser.dataset.maxBytes = 3; }")
    page.locator("[name=files]").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": b"1234"})
    expect(page.get_by_role("alert")).to_contain_text("larger than the limit")
    press(page, "Your cards")
    expect(page.get_by_label("Its full fare")).to_have_value("12,34")


def test_by_keyboard_alone_in_a_narrow_window(page):
    page.set_viewport_size({"width": 320, "height": 600})

    def fits():
        return page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    for label in ("Try a made-up example", "Yes, on to the cards", "Show the answer"):
        assert fits()
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == label:
                break
        with page.expect_navigation():
            page.keyboard.press("Enter")
    expect(page.locator("h1")).to_contain_text("Buy the BahnCard 50 on", timeout=FIRST_START)
    assert fits()


def test_another_sites_form_is_refused(context, address):
    class OtherSite(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            form = (
                f'<form method="post" action="{address}file/start"><button name="example">Go</button></form>'
            )
            self.wfile.write(form.encode())

    from_other_site = context.new_page()
    with ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        from_other_site.goto(f"http://127.0.0.1:{site.server_port}/")
        press(from_other_site, "Go")
        site.shutdown()
    expect(from_other_site.locator("body")).to_contain_text("no forms from other sites")


def test_another_hosts_name_is_refused(browser, address):
    """Browsers send every name under .localhost to this computer, as a hostile name server could."""
    with browser.new_context() as context:
        response = context.new_page().goto(address.replace("127.0.0.1", "other.localhost"))
        assert response.status == 403
