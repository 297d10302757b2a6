"""The page's steps and guards, without a browser. All files are made up."""

import html
import io
import json
import mimetypes
import re
import shlex
import socket
import tempfile
import threading
from datetime import date

import pytest
from bank import Payment, camt, card, giro, mt940, ofx
from helpers import ROOT
from travel import END, YEARLY, dated, every, tickets, weekdays

from bahncard_advisor.files import limits
from bahncard_advisor.page import answers, drafts, server, steps, ticks, wording

STATEMENT = "Date,Payee,Amount\n" + "".join(
    f"2025-03-{day},{name},{amount}\n"
    for day, (name, amount) in enumerate(
        [
            ("Rail 1", -40),
            ("Rent", -500),
            ("RAIL 2", -30),
            ("Bus", -20),
            ("Baker", -5),
            ("Bus", 3),
            ("Bus", 4),
        ],
        13,
    )
)
ISO_DATE = r"\d{4}-\d\d-\d\d"


class Visit:
    """One tab."""

    def __init__(self, app):
        self.client = app.test_client()
        self.response = self.client.get("/")

    def send(self, **fields):
        action = re.search(r'<form method="post" action="(.*?)"', self.response.text)[1]
        self.response = self.client.post(action, data=fields, follow_redirects=True)
        return self.text

    def drop(self, *texts):
        return self.send(files=[(io.BytesIO(text.encode()), f"{k}.csv") for k, text in enumerate(texts)])

    def tick(self, *names, **fields):
        numbers = [str(list(self.lines).index(name)) for name in names]
        return self.send(**{"payee_column": "", "payee": numbers, **fields})

    def search(self, text, **fields):
        return self.tick(*self.ticked, search=text, **fields)

    @property
    def lines(self):
        """Whether each name in the list is ticked."""
        found = re.findall(
            r'(?s)<input type="checkbox" name="payee"(.*?)>\s*<span class="name">(.*?)</span>',
            self.response.text,
        )
        return {html.unescape(re.sub(r"<[^>]*>", "", name)): "checked" in box for box, name in found}

    @property
    def ticked(self):
        return [name for name, is_ticked in self.lines.items() if is_ticked]

    def ask(self, **fields):
        return self.send(**{"card": "bahncard25", "date": "2026-11-20", **fields})

    @property
    def text(self):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", "", self.response.text)).split())

    @property
    def command(self):
        return shlex.split(html.unescape(re.search(r'"advise-command">(.*?)<', self.response.text)[1]))


@pytest.fixture(scope="module")
def app():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steps, "_PATIENCE", 600)
        made = server.make_app()
        at_cards(Visit(made)).ask()  # Waits for the kernels, which must not compile behind other tests.
        yield made


@pytest.fixture
def visit(app):
    return Visit(app)


def at_cards(visit):
    visit.send(example="yes")
    visit.send(go="cards")
    return visit


def test_the_example_is_the_readmes(visit):
    expected = (ROOT / "examples" / "made_up_trips.csv").read_bytes()
    with visit.client.get("/made_up_trips.csv") as download:
        assert download.data == expected


@pytest.mark.parametrize(
    ("fields", "flags"),
    [
        ({"card": ["bahncard25", "bahncard50"], "saver_share": "0,5%"}, "--saver-share 0.5%"),
        ({"expect": "600", "price": "10"}, "--expect 600"),
        ({"card": "bahncard50", "holding": "bahncard25", "card_until": "2027-03-01"}, "--holding bahncard25"),
        ({"holding": "bahncard100", "card_until": "2027-03-01"}, "--card-until 2027-03-01"),
        (
            {"discounted_first": "2025-01-01", "discounted_last": "2025-12-31", "discounted_off": "25"},
            "--discounted 2025-01-01:2025-12-31:75%",
        ),
        ({"own_name": "", "own_price": "99", "own_off": "30%", "own_days": "inf"}, "1=99:70%:inf"),
        ({"card": [], "own_name": "Day", "own_price": "9", "own_off": "100", "own_days": "1"}, "Day=9:0%:1"),
        ({"own_kind": "pass", "own_price": "1.180,-", "own_off": "7", "own_days": "365"}, "1=1.180,-:0%:365"),
        ({"own_kind": "bahncard25", "own_price": "1 180:-"}, "--card bahncard25=1 180:-"),
        ({"holding": "bahncard25", "card_until": "2026-12-01", "notice_given": "yes"}, "--notice-given"),
        ({"until": "2026-11-10"}, "--until 2026-11-10"),
        ({"expect": "1500", "expect_days": "90"}, "--expect-days 90"),
        (
            {"plan_fare": "900", "plan_often": "once", "plan_first": "2026-11-20"},
            "--trips 900:once:2026-11-20",
        ),
        ({"date": "2024-01-09"}, "--date 2024-01-09"),
        (
            {"card": list(server.PRESETS)[:6], "own_price": "9 €", "own_off": "5", "own_days": "9"},
            "--card bahncard ",
        ),
    ],
)
def test_each_field_reaches_the_command_and_the_answer_is_its(visit, cli, tmp_path, fields, flags):
    text = at_cards(visit).ask(**fields)
    assert flags in " ".join(visit.command)
    (tmp_path / drafts.EXAMPLE.name).write_bytes(drafts.EXAMPLE.read_bytes())
    advice = json.loads(cli(*visit.command[1:], "--json"))
    figures = r"-?\d[\d,]*(?:\.\d+)?"
    shown = " ".join(re.search(r'<h1>(.*?)</h1>\s*<p id="reason">(.*?)<', visit.response.text).groups())
    shown = re.sub("<.*?>", "", shown)
    printed = re.sub(ISO_DATE, lambda found: wording.day_in_words(found[0]), advice["reason"])
    assert re.findall(figures, html.unescape(shown)) == re.findall(figures, printed.replace("-trial", ""))
    assert shown.split()[0] == advice["headline"].split()[0]
    assert not re.search(ISO_DATE, text.partition("The same from a terminal")[0])
    assert "--" not in text.partition("The same from a terminal")[0]


OWN = {"own_name": "Mine", "own_price": "5", "own_off": "5", "own_days": "5"}
PLAN = {"plan_fare": "9", "plan_often": "weekly", "plan_first": "2027-01-01", "plan_last": "2027-02-01"}
CUT = {"discounted_first": "2025-01-01", "discounted_last": "2025-12-31", "discounted_off": "25"}


@pytest.mark.parametrize(
    ("fields", "faulty", "message"),
    [
        ({"price": "<b>"}, "price", "The fare must be a number such as 79.90 or 79,90, and not “<b>”"),
        ({"price": "inf"}, "price", "The fare must be a number"),
        ({"date": "2020-01-01"}, "date", "The date is before the first fare in your file, on 9 Jan 2024"),
        ({"date": "02/30/2027"}, "date", "The date must be a day in the calendar"),
        ({"date": ""}, "date", "The date is missing, or is no day in the calendar"),
        ({"until": "2020-01-01"}, "until", "The last day that your file covers is before"),
        ({"card": []}, "card", "Tick a card"),
        ({"holding": "bahncard25"}, "card_until", "The last day of the card that you hold is missing"),
        ({"holding": "bahncard25", "card_until": "2026-01-01"}, "card_until", "give its next last day"),
        ({"card_until": "2027-01-01"}, "holding", "The card that you hold is missing"),
        ({"holding": "own-1", "card_until": "2027-01-01"}, "holding", "one of your own that is blank"),
        ({"saver_share": "140"}, "saver_share", "The share of saver fares must be from 0 to 100%"),
        ({**OWN, "card": [], "saver_share": "9"}, "saver_share", "is for a BahnCard 50"),
        ({**OWN, "card": list(server.PRESETS)[:6]}, "own_price", "names no currency"),
        ({"notice_given": "yes"}, "holding", "The card that you hold is missing"),
        ({**OWN, "own_days": ""}, "own_days", "The number of days of “Mine” is missing"),
        ({**OWN, "own_price": "-5"}, "own_price", "must be more than 0"),
        ({**OWN, "own_off": "1"}, "own_off", "could be 1% or 100%"),
        ({**OWN, "own_off": "0"}, "own_off", "must be more than 0%"),
        ({name: [text] * 2 for name, text in OWN.items()}, "own_name", "Two of your cards are called “Mine”"),
        (
            {**CUT, "discounted_last": ""},
            "discounted_last",
            "The last day on which you had a card is missing",
        ),
        ({**CUT, "discounted_last": "2024-01-01"}, "discounted_last", "is before the first"),
        ({**CUT, "discounted_off": "100"}, "discounted_off", "must be under 100%"),
        ({"expect_days": "soon"}, "expect_days", "must be a number such as 90"),
        (PLAN, "expect", "give one or the other"),
        ({**PLAN, "plan_last": ""}, "plan_last", "The last day of your planned trips is missing"),
        ({**PLAN, "plan_last": "2026-12-01"}, "plan_last", "is before the first"),
        ({**PLAN, "plan_first": "2026-01-01"}, "plan_first", "is before 20 Nov 2026"),
        ({**PLAN, "plan_often": "once"}, "plan_last", "is for trips that repeat"),
    ],
)
def test_a_mistake_is_named_and_marked_and_what_was_typed_is_kept(visit, fields, faulty, message):
    text = at_cards(visit).ask(expect="777", **fields)
    assert message in text
    assert "--" not in text
    assert re.findall(r'name="(\w+)"[^>]*aria-invalid="true"[^>]*autofocus', visit.response.text) == [faulty]
    assert 'name="expect" value="777"' in visit.response.text


@pytest.mark.parametrize(
    ("off", "paid"), [("0,5", "50%"), ("0.25", "75%"), ("50", "50%"), ("0,5 %", "99.5%")]
)
def test_a_discount_is_taken_as_it_is_meant(visit, off, paid):
    at_cards(visit).ask(**OWN | {"own_off": off, "own_days": "30 Tage"})
    assert f"Mine=5:{paid}:30 Tage" in visit.command


@pytest.mark.parametrize(
    ("rows", "fields", "kept"),
    [
        ("own", {"own_kind": "pass", "own_price": ""}, "pass"),
        ("plans", {"plan_often": "weekly", "plan_fare": ""}, "weekly"),
    ],
)
def test_adding_a_row_keeps_a_blank_one_as_it_was(visit, rows, fields, kept):
    at_cards(visit).ask(**fields, another=rows)
    assert f'value="{kept}" selected' in visit.response.text
    assert visit.response.text.count(f'name="{next(iter(fields))}"') == 2


def test_presets_in_two_currencies_are_refused(visit):
    text = at_cards(visit).ask(card=["bahncard50", "swiss-half-fare"])
    assert "BahnCard 50 is priced in EUR, but Swiss Half Fare Card is priced in CHF" in text


def test_clearing_an_own_card_does_not_change_which_is_held(visit):
    rows = {name: ["", text, text] for name, text in OWN.items()} | {"own_name": ["", "Second", "Third"]}
    at_cards(visit).ask(**rows, holding="own-2", card_until="2027-01-01", another="own")
    assert re.search(r'value="own-2" selected\s*>Second<', visit.response.text)
    visit.ask(**rows, holding="own-2", card_until="2027-01-01")
    assert "--holding Second" in " ".join(visit.command)


@pytest.mark.parametrize(
    ("currency", "ticked"),
    [("EUR", ["bahncard25"]), ("GBP", ["uk-railcard"]), ("CHF", ["swiss-half-fare"]), ("JPY", [])],
)
def test_presets_in_another_currency_are_not_ticked(app, currency, ticked):
    def ticked_after_drop(visit):
        visit.drop(f"Date,Fare,Currency\n2025-03-14,11,{currency}\n")
        visit.send(go="cards")
        return re.findall(r'name="card" value="([\w-]+)" checked', visit.response.text)

    assert ticked_after_drop(Visit(app))[:1] == ticked
    after_another_file = at_cards(Visit(app))
    after_another_file.ask(go="file")
    assert ticked_after_drop(after_another_file) == ticked


@pytest.mark.slow
@pytest.mark.parametrize(
    ("history", "best"),
    [(weekdays(56), "bahncard100"), (every(7, 45), "bahncard50"), (every(21, 28), "bahncard25")],
)
def test_a_steady_travellers_verdict_holds_as_the_export_ages(visit, cli, tmp_path, history, best):
    """The page and the command know no other day than the trip's, so its lead adds to the export's age."""
    (tmp_path / "0.csv").write_text(tickets(*history))
    visit.drop(tickets(*history))
    for age, lead in ((0, 0), (1, 0), (7, 0), (28, 0), (60, 0), (90, 0), (0, 14), (0, 60), (90, 60)):
        visit.send(go="cards")
        text = visit.ask(card=YEARLY, date=dated(END + age + lead))
        assert f"Buy the {wording.title(best)} on " in text
        assert f"taken to end on {wording.day_in_words(dated(END))}" in text
        assert json.loads(cli(*visit.command[1:], "--json"))["buy"] == best


def test_the_examples_trip_does_not_pass_to_ones_own_file(visit):
    at_cards(visit).ask(price="79.90", expect="777", go="file")
    visit.drop(STATEMENT)
    visit.tick("Rail", go="cards")
    assert 'value="777"' in visit.response.text
    assert "79.90" not in visit.response.text


@pytest.mark.parametrize(
    ("names", "fields", "total"),
    [
        (["Rail", "Bus", "Baker"], {}, "88.00 in 4 payments"),
        (["Bus"], {}, "13.00 in 1 payment"),  # Alone, its two refunds would pass for the spending.
        ([], {"find": "yes", "search": "rail, bus"}, "83.00 in 3 payments"),
        (["Baker"], {"railways": "yes"}, "75.00 in 3 payments"),
        (["Rail", "Bus", "Baker"], {"search": "bus"}, "13.00 in 1 payment"),
        (["Rail", "Rent", "Baker"], {"search": "bus"}, "588.00 in 5 payments"),
        (["Bus"], {"find": "yes", "search": "ferry"}, "No payee or purpose contains “ferry”"),
        ([], {}, "Tick one at least"),
    ],
)
def test_choosing_payees(visit, names, fields, total):
    assert "Which payments are your fares?" in visit.drop(STATEMENT)
    assert (visit.ticked, "Tick the known railways 70.00" in visit.text) == ([], True)
    assert "588.00 in 5 payments" in visit.tick(*visit.lines)
    assert list(visit.lines) == ["Rent", "Rail", "Bus", "Baker"]
    assert total in visit.tick(*names, **fields)
    assert visit.response.request.method == "GET"
    assert "588.00 in 5 payments" in visit.tick(*visit.lines)


def test_names_that_the_list_has_no_room_for_share_a_tick(visit, monkeypatch):
    monkeypatch.setattr(ticks, "_MOST_LISTED", 2)
    visit.drop(STATEMENT)
    visit.tick(*visit.lines)
    assert "88.00 in 4 payments" in visit.tick("Rail", "2 more names, not listed")
    assert "70.00 in 2 payments" in visit.tick("Rail")


def payments(month, *rows):
    return [
        Payment(date(2025, month, 13 + k), -100 * euros, payee, purpose, f"{month}-{k}")
        for k, (payee, purpose, euros) in enumerate(rows)
    ]


GIRO = payments(
    3,
    ("DB Vertrieb GmbH 7K3X19", "Ticket", 10),
    ("Landlord", "Rent", 700),
    ("PayPal", "1043 DB Fernverkehr", 20),
    ("PayPal", "1044 Games", 300),
)
CARD = payments(4, ("DB Vertrieb GmbH #88-1", "", 40), ("Stadtbus", "", 80), ("Grocer", "", 160))


def test_one_list_and_one_search_serve_files_of_any_headings_as_the_command_does(visit, cli, tmp_path):
    texts = giro(GIRO), card(CARD)
    visit.drop(*texts)
    assert "we count 70.00 in 3 payments" in visit.text
    visit.tick(*visit.lines)
    assert list(visit.lines) == ["Landlord", "PayPal", "GROCER", "STADTBUS", "DB Vertrieb GmbH"]
    assert "Tick the known railways 70.00 in 3 payments" in visit.text
    assert "we count 70.00 in 3 payments" in visit.tick(*visit.lines, railways="yes")
    assert visit.ticked == ["DB Vertrieb GmbH with a railway's name", "PayPal with a railway's name"]
    assert "we count 150.00 in 4 payments" in visit.search("bus")
    assert "only count along with those found" in visit.tick("PayPal its other payments")
    assert visit.ticked == ["PayPal its other payments"]
    kept = ("STADTBUS with “bus”", "PayPal with a railway's name", "GROCER")
    assert "we count 260.00 in 3 payments" in visit.tick(*kept)
    assert re.search(r"of 0.csv.*1 to 1 of 1.*of 1.csv.*1 to 2 of 2", visit.send(rows="counted:0"))
    visit.send(go="cards")
    visit.ask()
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.csv").write_text(text)
    flags = visit.command[2 : visit.command.index("--card")]
    assert json.loads(cli("backtest", *flags, "--card", "bahncard25", "--json"))["total"] == 260


def test_three_formats_of_one_period_have_one_line_for_a_payee(visit):
    long_name = [each._replace(payee=f"{each.payee} und Fahrkartenverkauf am Bahnhof") for each in GIRO[1:]]
    visit.drop(ofx(long_name), camt(long_name), mt940(long_name))
    visit.tick(*visit.lines)
    _, paypal = visit.lines
    assert "we count 320.00 EUR in 2 payments" in visit.tick(paypal)


def test_a_search_that_was_not_run_is_not_applied_on_leaving(visit):
    visit.drop(STATEMENT)
    assert "your fares: 70.00 in 2 payments" in visit.tick("Rail", search="bus", go="cards")


def test_a_file_can_be_added_or_taken_away_and_the_others_keep_their_choices(visit):
    visit.drop("Date,Text,Fare,Other\n2025-03-14,Bus,11,-7\n2025-03-15,Tram,12,-9\n")
    visit.tick("Bus", amount_column="Other")
    visit.send(go="file")
    assert "From 0.csv, 0 (2).csv, we count 20.00 in 2 payments" in visit.drop(STATEMENT)
    assert "we count 23.00 in 4 payments" in visit.tick("Bus", **{"sign-1": "positive"})
    assert "we count 14.00 in 3 payments" in visit.tick("Bus")
    visit.send(go="file")
    visit.send(remove="0")
    assert "From 0 (2).csv, we count 7.00 in 2 payments" in visit.send(go="reading")


@pytest.mark.parametrize(
    "texts",
    [
        ["Date,Fare\n2025-03-14,5\n2025-03-15,oops 7\n2025-03-16,6\n"],
        ["Date,Fare\n2025-03-14,5\n2025-03-15,7,50\n2025-03-16,6\n"],
        ["Date,Fare\n2025-03-14,5\n2025-02-30,7\n2025-03-16,6\n", giro(GIRO)],
        ["Date;Fare\n2025-03-14;5.5\n2025-03-15;7,5\n2025-03-16;6.5\n"],
        ["Date,Fare\n13/03/2025,5\n03/14/2025,7\n15/03/2025,6\n"],
        ["Date,Fare\n2025-03-14,5\n"] * 2,
        ["Date,Amount,Ccy\n2025-03-14,1.50,SEK\n2025-03-15,2.50,NOK\n", giro(GIRO)],
        ["Date,Gross,Net\n03/04/2025,10,11\n", "Day;Amount\n2025-03-14;1.250\n"],
    ],
)
def test_a_refusal_offers_a_step_that_leads_to_a_total(visit, texts):
    assert "we count" not in visit.drop(*texts)
    for _ in range(2):
        assert "--" not in visit.text
        visit.send(reading="0")
    assert "we count" in visit.text


JANUARY = ["date,price", *(f"2025-01-{day},{day}" for day in range(13, 32))]


@pytest.mark.parametrize(
    ("old", "new"),
    [(JANUARY, JANUARY[:-2]), ([*JANUARY, "2025-01-31,oops 7"], ["date,price", "2025-02-14,9"])],
)
def test_another_export_of_the_same_name_does_not_replace_a_file(visit, old, new):
    for lines in (old, new):
        visit.drop("\n".join(lines))
        visit.send(go="file")
    assert "0.csv Remove 0 (2).csv Remove" in visit.text


def test_a_change_that_arrives_late_does_not_undo_a_later_one(visit):
    visit.drop(STATEMENT)
    address = visit.response.request.path
    for moment, text in ((2, "rail"), (1, "rai")):
        visit.client.post(address, data={"keep": moment, "search": text})
    assert 'value="rail"' in visit.client.get(address).text


def test_a_bad_row_is_shown(visit):
    visit.drop("Date,Fare,Note\n" + "2025-03-14,5,fine\n" * 70 + "2025-03-15,oops 7,the bad one\n")
    assert re.search("the bad one row 72 Leave out row 72 350.00", visit.text)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "the file is empty; export it again"),
        (b"Date,Fare\n", "there are no rows under the header."),
        (b"When;How much\n", "the file has just one line, and no payments under it."),
        (
            "Date,Fare\n2025-03-14,5".encode("utf-16")[:-1],
            "its letters cannot be read as utf-16; save it as UTF-8 text.",
        ),
        (b"Date,Fare\n2025-03-14,5\0\0x" + b" " * 20, "export it again."),
    ],
)
def test_a_file_with_nothing_to_read_gets_plain_words(visit, content, words):
    assert words in visit.send(files=[(io.BytesIO(content), "a.csv")])
    assert visit.response.request.method == "GET"


def test_garbled_headings_are_a_question_whose_answer_mends_the_names(visit):
    text = "Datum;Název;Částka\n14.03.2025;České dráhy;-120,50\n15.04.2025;České dráhy;-300,40\n"
    assert "It is Czech" in visit.send(files=[(io.BytesIO(text.encode("cp1250")), "a.csv")])
    assert "České dráhy" in visit.send(reading="1")


def test_a_wrong_encoding_is_a_mistake_that_can_be_taken_back(visit):
    visit.send(files=[(io.BytesIO(STATEMENT.replace("Baker", "Bäcker").encode("cp1252")), "a.csv")])
    assert "cannot be read as utf-8" in visit.tick("Bus", encoding="utf-8")
    assert visit.ticked == ["Bus"]
    assert "we count 13.00" in visit.tick("Bus", encoding="")


@pytest.mark.parametrize("heading", ["Balance", "End of day balance", "Left"])
def test_a_balance_is_never_offered_as_dates(visit, heading):
    visit.drop(f"Date,Amount,{heading}\n2025-03-14,-11.50,45100.50\n2025-03-15,-20.25,45080.25\n")
    dates = re.search(r'(?s)<select name="date_column">(.*?)</select>', visit.response.text)[1]
    assert re.findall(r'value="(.+?)"\s', dates) == ["Date"]


def test_more_than_a_thousand_files_can_be_dropped(visit):
    days = (date.fromordinal(738_000 + number) for number in range(1200))
    assert "we count 1,200.00" in visit.drop(*(f"date,price\n{day},1\n" for day in days))


def test_columns_and_sign_can_be_changed_and_the_choices_undone(visit):
    assert "11.00 in 1 payment" in visit.drop("Date,Fare,Other\n2025-03-14,11,-7\n2025-03-15,,3\n")
    assert "7.00 in 1 payment" in visit.send(amount_column="Other", sign="negative")
    assert "must be in different columns" in visit.send(date_column="Other")
    assert "11.00 in 1 payment" in visit.send(undo="yes")


def test_a_file_whose_amounts_are_not_found_shows_its_rows_and_can_be_helped(visit):
    assert "needs your help" in visit.drop("Date,Credit\n2025-03-14,11.10\n")
    assert "2025-03-14" in visit.text
    assert "needs your help" in visit.send(go="answer")
    assert "11.10 in 1 payment" in visit.send(amount_column="Credit")


def test_several_files_make_one_history_and_several_people_do_not(visit):
    first = "stream,date,amount\na,2025-03-14,5\n"
    assert "Tick yours alone" in visit.drop(first, "stream,date,amount\nb,2025-03-15,7\n")
    assert "Tick yours alone" in visit.send(payee_column="stream", payee=["0", "1"], go="cards")
    assert "your fares: 7.00 in 1 payment" in visit.send(payee_column="stream", payee="0", go="cards")


def test_all_rows_can_be_reached(visit):
    visit.drop("Date,Fare\n" + "2025-03-14,5\n" * 60 + "2025-03-15,-2\n")
    assert "51 to 61 of 61" in visit.send(rows="all:50")
    assert re.search(
        r"No: refunds or credits \(negative amounts\) row 62 1 to 1 of 1", visit.send(rows="left-out:0")
    )


def test_an_oversize_upload_is_refused_by_the_server_too(visit, app, monkeypatch):
    at_cards(visit).ask(expect="777", go="file")
    with monkeypatch.context() as patch:
        patch.setitem(app.config, "MAX_CONTENT_LENGTH", 1000)
        assert limits.too_large() in visit.drop(STATEMENT * 20)
    visit.send(go="cards")
    assert 'value="777"' in visit.response.text


def test_an_upload_goes_to_no_temporary_file(visit, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "/no/such/folder")
    upload = "Date,Fare\n" + "2025-03-14,1\n" * 50_000
    part = (
        f'--x\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n{upload}\r\n--x--\r\n'
    )
    response = visit.client.post("/file/start", data=part, content_type="multipart/form-data; boundary=x")
    assert "50,000.00" in visit.client.get(response.location).text


def test_a_forgotten_draft_says_so(visit, monkeypatch):
    monkeypatch.setattr(drafts, "_MOST_DRAFTS", 1)
    visit.drop(STATEMENT)
    Visit(visit.client.application).drop(STATEMENT)
    assert "drop it again" in visit.send(go="cards")


def test_longer_work_shows_its_progress(visit, monkeypatch):
    release = threading.Event()
    run = answers.PendingAnswer.run
    monkeypatch.setattr(answers.PendingAnswer, "run", lambda pending: release.wait() and run(pending))
    with monkeypatch.context() as patch:
        patch.setattr(steps, "_PATIENCE", 0)
        text = at_cards(visit).ask()
    release.set()
    assert "Step 1 of 3" in text
    assert "The cards side by side" in visit.client.get(visit.response.request.path).text


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://localhost", "Sec-Fetch-Site": "same-origin"}, 303),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://localhost:81"}, 403),
        ({"Origin": "null"}, 403),
        ({"Referer": "http://localhost.other.example/"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_only_its_own_forms_are_taken(app, headers, status):
    assert (
        app.test_client().post("/file/start", data={"example": "yes"}, headers=headers).status_code == status
    )


def test_a_port_that_is_taken_or_invalid_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        _, port = taken.getsockname()
        assert f"cannot listen on port {port}" in cli("serve", "--port", port, "--no-browser", status=2)
    assert "--port" in cli("serve", "--port", 70_000, status=2)


def test_static_files_have_their_types_whatever_the_system_says(monkeypatch):
    monkeypatch.setattr(mimetypes, "guess_type", lambda *_, **__: ("text/plain", None))
    client = server.make_app().test_client()
    types = {}
    for path in (ROOT / "bahncard_advisor" / "page" / "static").iterdir():
        with client.get(f"/static/{path.name}") as response:
            types[path.name] = response.mimetype
    assert types == {"page.js": "text/javascript", "page.css": "text/css", "icon.svg": "image/svg+xml"}
    assert client.get("/static/missing.js").mimetype == "text/html"
