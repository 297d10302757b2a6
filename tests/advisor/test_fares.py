"""Which payments the commands take for fares, and what they ask. All files are made up."""

import json
import re
from datetime import date, timedelta

import pytest
from bank import Payment, camt, card, closing, giro, mt940, mt942, ofx

START = date(2025, 1, 1)
DB = "DB Vertrieb GmbH"
CARD = ("--card", "bahncard50")


def paid(day, euros, payee=DB, purpose="Fahrkarte"):
    return Payment(START + timedelta(day), -round(100 * euros), payee, purpose, f"{day}-{euros}")


FARES = [paid(20, 11.1), paid(50, 22.2), paid(80, 44.4)]
LIFE = [paid(day, 850, "Hausverwaltung", "Miete") for day in range(0, 120, 30)]
LIFE += [paid(day, 5 + day / 100, "Markt", "Einkauf") for day in range(1, 120, 7)]


def account(*more, fares=FARES):
    return sorted([*LIFE, *fares, *more])


@pytest.fixture
def run(cli, tmp_path):
    """A command's JSON for files of these texts; or with a `status`, its refusal."""

    def run(texts, *flags, command="backtest", status=0):
        texts = [texts] if isinstance(texts, str) else texts
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.txt").write_text(text.replace(" | ", "\n"), encoding="utf-8")
        files = [f"{number}.txt" for number in range(len(texts))]
        printed = cli(command, *files, *(() if "--card" in flags else CARD), *flags, "--json", status=status)
        return printed if status else json.loads(printed)

    return run


@pytest.mark.parametrize("export", [giro, card, ofx, camt, mt940])
@pytest.mark.parametrize(
    ("payee", "purpose", "counts"),
    [
        ("DB Online-Ticket", "", True),
        ("DB FAHRKARTENAUTOMAT", "", True),
        ("DB Vertr. GmbH", "", True),
        ("DB", "", True),
        ("PayPal Europe", "bei DB Fernverkehr AG", True),
        ("FlixTrain GmbH", "Ticket", False),
        ("PKP Intercity", "", False),
        ("Eisenbahner Baugenossenschaft", "", False),
        ("DEVK Deutsche Eisenbahn Vers.", "", False),
        ("DB Privat- und Firmenkundenbank", "", False),
        ("Deutsche Bahn Connect", "Call a Bike", False),
    ],
)
def test_only_the_cards_railway_counts(run, export, payee, purpose, counts):
    text = export(account(paid(60, 100, payee, purpose)))
    answer = run(text)
    assert answer["total"] == run(text, "--railways")["total"] == pytest.approx(77.7 + 100 * counts)
    assert "Only the payments to Deutsche Bahn count" in answer["notes"][0]


def test_each_preset_has_its_railway(run):
    text = card(account(paid(60, 100, "SBB CFF FFS"), paid(61, 200, "Trainline")))
    assert run(text, "--card", "swiss-half-fare")["total"] == 100
    assert run(text, "--card", "uk-railcard")["total"] == 200


@pytest.mark.parametrize(
    "text",
    [
        "Date,Payee,Amount | 2025-03-14,Regiobahn 1,-10 | 2025-03-15,Regiobahn 2,-20",
        "Date,Description,Price | 2025-03-14,Bonn-Mainz with DB Regio,10 | 2025-03-15,Mainz-Bonn,20",
        "Date,Text,Amount | 2025-03-14,Rail ticket Bonn,-10 | 2025-03-15,Train to Mainz,-20",
    ],
)
@pytest.mark.parametrize("cards", [CARD, ("--card", "30:0.5:30")])
def test_a_file_with_one_payee_or_none_counts_whole(run, text, cards):
    assert run(text, *cards)["total"] == 30


def test_a_month_of_nothing_but_rent_does_not_count_beside_others(run):
    assert run([giro(account()), ofx([paid(125, 850, "Hausverwaltung", "Miete")])])["total"] == 77.7


def test_with_no_railway_or_a_card_of_ones_own_each_choice_is_offered(run):
    refusal = run(giro(account()), "--card", "30:0.5:30", status=2)
    assert "--railways: 77.70 in 3 rows" in refusal
    assert "--payee Hausverwaltung: 3,400.00" in refusal
    everything = re.search(r"--all-payees: ([\d,.]+)", run(giro(LIFE), status=2))[1]
    assert f"{run(giro(LIFE), '--all-payees')['total']:,.2f}" == everything


@pytest.mark.parametrize("export", [giro, card, ofx, camt, mt940])
@pytest.mark.parametrize(
    ("credit", "total"),
    [
        (paid(55, -22.2, purpose="Erstattung"), 55.5),
        (paid(55, -22.2, "DB Fernverkehr AG", ""), 55.5),
        (paid(55, -22.2, "DB", ""), 55.5),
        (paid(55, -12.2, purpose="Storno"), 65.5),
        (paid(55, -22.2, "Bank", "Rücklastschrift"), 55.5),
        (paid(55, -22.2, "Werk GmbH", "Erstattung DB Fahrkarte"), 77.7),
        (paid(55, -44.4, purpose="Erstattung"), 77.7),
        (paid(10, -11.1, purpose="Erstattung"), 77.7),
    ],
)
def test_money_that_comes_back_lowers_the_fare_that_it_returns(run, export, credit, total):
    answer = run(export(account(credit)))
    assert answer["total"] == total
    assert any("fits no fare" in note for note in answer["notes"]) == (total == 77.7 and credit.payee == DB)


def test_a_refund_through_a_payment_service_goes_to_its_own_purchase(run):
    book = paid(40, 30, "PayPal", "Buchladen 4711")
    ticket = paid(41, 100, "PayPal", "DB Vertrieb 4712")
    assert run(giro(account(book, ticket, paid(45, -8, "PayPal", "Buchladen 4711"))))["total"] == 177.7


def test_money_for_a_delay_comes_off_a_fare_and_not_off_a_pass(run):
    assert (
        run(giro(account(paid(52, 58, purpose="Deutschlandticket"), paid(55, -5, purpose=""))))["total"]
        == 72.7
    )


def test_a_refund_in_two_files_is_taken_off_once(run):
    payments = account(paid(55, -5, purpose="Erstattung"))
    assert run([giro(payments), camt(payments)])["total"] == 72.7


@pytest.mark.parametrize("payee", [DB, "", "Bank"])
def test_what_a_bank_reverses_corrects_or_only_expects_is_not_paid(run, payee):
    payments = account(paid(55, -22.2, payee, ""))
    assert run(mt940(payments).replace("250225C22,20", "250225RD22,20"))["total"] == 55.5
    reversal = camt(payments).replace("CRDT</CdtDbtInd><Sts>", "CRDT</CdtDbtInd><RvslInd>true</RvslInd><Sts>")
    assert run(reversal)["total"] == 55.5
    assert run(mt942(account()).replace("D22,20", "ED22,20"))["total"] == 55.5
    correction = f"<CORRECTFITID>{FARES[1].id}\n<CORRECTACTION>REPLACE\n<NAME>"
    later = ofx([paid(125, 2.2)]).replace("<NAME>", correction)
    assert run([ofx(account()), later])["total"] == 57.7


def test_a_collective_entry_counts_in_its_parts(run):
    def part(euros, name):
        return f"<TxDtls><Amt>{euros}</Amt><RltdPties><Cdtr><Nm>{name}</Nm></Cdtr></RltdPties></TxDtls>"

    text = camt(account(paid(60, 950, "Both", "")))
    batch = re.sub("<TxDtls><RltdPties><Cdtr><Nm>Both.*?</TxDtls>", part(850, "Rent") + part(100, DB), text)
    assert run(batch)["total"] == 177.7
    without_amounts = re.sub(r"<Amt>\d+</Amt>", "", batch)
    assert "a payment to several payees" in " ".join(run(without_amounts)["notes"])


def test_a_statement_that_comes_twice_counts_once(run):
    first, second = account()[:10], account()[10:]
    assert run(mt940(first) + mt940(second, opening=closing(first)) + mt940(first))["total"] == 77.7


@pytest.mark.parametrize(
    ("rows", "total"),
    [
        (["DB Regio,Split,-30", "DB Regio,,-10", "DB Regio,,-20"], 30),
        (["DB Regio,Split 2/2,-10", "DB Regio,Split 1/2,-20", "DB Regio,,-30"], 30),
        (["PayPal,Splitbuchung,-30", "DB Regio,,-10", "Hotel,,-20"], 10),
        (["DB Regio,,-30", "DB Regio,,-10", "DB Regio,,-20"], 60),
        ([f"DB Regio,,-{each}" for each in (30.5, 10.2, 20.3)], 61),
        ([f"DB Regio,,-{each}" for each in (30.5, 10.2, 20.3, 9.75, 8.5, 1.25)], 40.25),
    ],
)
def test_a_split_payment_counts_once(run, rows, total):
    assert run(" | 2025-03-14,".join(["Date,Payee,Notes,Amount", *rows]))["total"] == total


def test_a_twin_by_chance_is_told_and_not_asked_about(run):
    own = [paid(day, 30 + day / 10) for day in range(0, 110, 4)]
    other = [paid(2, 7.7), paid(41, own[10].cents / -100), paid(60, 8.8), paid(100, 9.9)]
    answer = run([giro(own), card(other)])
    assert answer["total"] == pytest.approx(sum(each.cents for each in own + other) / -100)
    assert "--accounts same" in answer["notes"][0]


def test_a_commuters_monthly_files_have_no_twins(run):
    days = [paid(day, 12.5) for day in range(59)]
    assert run([giro(days[:31]), giro(days[31:])])["total"] == 59 * 12.5
    assert (
        run([giro(days[:40]), card(account(fares=days[31:])[8:])], "--accounts", "same")["total"] == 59 * 12.5
    )


@pytest.mark.parametrize(
    ("purchase", "flags", "total"),
    [
        (paid(30, 244, purpose="BahnCard 50"), (), 11.1 + 2 * 66.6),
        (paid(30, 244, purpose="Auftrag 1"), (), 11.1 + 2 * 66.6),
        (paid(30, 259, purpose="Auftrag 1"), ("--card", "bahncard50=259"), 11.1 + 2 * 66.6),
        (paid(30, 244, purpose="Auftrag 1"), ("--unnamed", "fares"), 77.7 + 244),
        (paid(30, 244, purpose="BahnCard 50"), ("--discounted", "none"), 77.7),
        (paid(30, 125, purpose="BahnCard 25 1. Kl."), (), 11.1 + 66.6 / 0.75),
        (paid(-20, 76.9, purpose="Probe BahnCard 50"), (), 2 * 33.3 + 44.4),
        (paid(30, 62.9, purpose="Auftrag 1"), ("--unnamed", "cards"), 11.1 + 66.6 / 0.75),
        (paid(30, 62.9), (), 77.7 + 62.9),
        (paid(90, 4899, purpose="Auftrag 1"), (), 77.7),
        (paid(30, 244, "Fahrradladen", ""), (), 77.7),
        (paid(30, 190, "SBB", "Halbtax"), (), 77.7),
        (paid(30, 20, purpose="Flexpreis mit BahnCard 50"), (), 77.7 + 40),
        (paid(30, 20, purpose="Flexpreis ohne BahnCard"), (), 77.7 + 20),
    ],
)
def test_a_card_is_no_fare_and_raises_those_of_its_days(run, purchase, flags, total):
    assert run(giro(account(purchase)), *flags)["total"] == pytest.approx(total)


def test_a_card_that_was_given_back_raises_nothing(run):
    bought = paid(30, 244, purpose="BahnCard 50")
    assert run(giro(account(bought, paid(35, -244, purpose="Erstattung"))))["total"] == 77.7


@pytest.mark.parametrize(
    ("purchase", "flag"),
    [
        (paid(30, 62.9, purpose="Auftrag 1"), "--unnamed cards"),
        (paid(30, 99, purpose="BahnCard"), "--discounted"),
    ],
)
def test_a_card_that_is_not_sure_is_asked_about(run, purchase, flag):
    assert flag in run(giro(account(purchase)), status=2)


@pytest.mark.parametrize("purpose", ["Abo 4471", "Jobticket", "Mandat 4471"])
def test_a_job_ticket_is_no_fare(run, purpose):
    assert (
        run(giro(account(*(paid(day, 59.85, purpose=purpose) for day in (1, 32, 60, 91)))))["total"] == 77.7
    )


WEEKLY = [paid(day, 22.5) for day in range(0, 728, 7)]
TODAY = ("--date", str(START + timedelta(730)))


def test_a_holder_is_advised_on_full_fares(run):
    held = ("--card", "bahncard", "--holding", "bahncard50", "--card-until", "2027-01-31", *TODAY)
    halved = [each._replace(cents=-900) for each in WEEKLY[-48:]]
    assert run(giro(halved), *held, command="advise")["renewal"]["verdict"] == "renew"
    assert (
        run(giro(halved), *held, "--discounted", "none", command="advise")["renewal"]["verdict"] == "change"
    )


def test_a_card_that_the_file_shows_being_bought_is_not_bought_again(run):
    text = giro(sorted([*WEEKLY, paid(700, 244, purpose="BahnCard 50")]))
    answer = run(text, *TODAY, command="advise")
    assert (answer["buy"], answer["renewal"]["verdict"]) == (None, "renew")
    assert "until 2027-12-01" in answer["notes"][0]
    assert run(text, *TODAY, "--card-until", "2026-12-31", command="advise")["buy"] == "bahncard50"


def test_the_days_of_a_flat_card_are_unknown(run):
    held = ("--card", "bahncard", "--holding", "bahncard100", "--card-until", "2027-01-31", *TODAY)
    commuter = [paid(day, 56) for day in range(396) if day % 7 < 5]
    reservations = [paid(day, 5.5) for day in range(400, 728, 20)]
    assert run(giro(commuter + reservations), *held, command="advise")["renewal"]["verdict"] == "renew"
    assert "--expect" in run(giro(reservations), *held, command="advise", status=2)


def test_rows_that_name_saver_fares_give_their_share(run):
    bought = paid(30, 244, purpose="BahnCard 50")
    text = giro(
        [paid(0, 40, purpose="Super Sparpreis"), bought, paid(40, 30, purpose="Sparpreis"), paid(50, 60)]
    )
    answer = run(text)
    assert answer["total"] == pytest.approx(40 + 40 + 120)
    assert answer["cards"]["bahncard50"]["beta"] == pytest.approx(0.5 + 0.25 * 0.4)
    assert run(text, "--saver-share", "0")["total"] == 40 + 60 + 120


@pytest.mark.parametrize("fares", [[], WEEKLY[::8]])
@pytest.mark.parametrize(("count", "purpose"), [(24, "Monatskarte"), (2, "Jahreskarte")])
def test_season_tickets_count_for_a_card_that_replaces_them(run, fares, count, purpose):
    passes = [paid(730 * number // count, 11_400 / count, purpose=purpose) for number in range(count)]
    text = giro(sorted([*passes, *fares, *LIFE, paid(729, 1, "Markt", "Einkauf")]))
    answer = run(text, "--card", "bahncard", *TODAY, command="advise")
    assert answer["buy"] == "bahncard100"
    assert answer["cards"]["bahncard50"]["saving"] < 0
    assert run(text, "--card", "bahncard100")["total"] == pytest.approx(11_400 + 22.5 * len(fares))


def months(export, missing):
    """Five months of fares and groceries, as a file each."""
    payments = sorted(
        [*(paid(day, 20) for day in range(0, 151, 5)), *(paid(day, 3.3, "Markt") for day in range(151))]
    )
    texts = []
    for month in range(1, 6):
        own = [each for each in payments if each.day.month == month]
        before = closing(each for each in payments if each.day.month < month)
        if month != missing:
            texts.append(export(own, opening=before) if export in (camt, mt940) else export(own))
    return texts


@pytest.mark.parametrize(
    "files",
    [
        lambda missing: months(giro, missing),
        lambda missing: months(ofx, missing),
        lambda missing: months(camt, missing),
        lambda missing: "".join(months(mt940, missing)),
        lambda missing: "".join(months(mt940, missing)[::-1]),
    ],
)
def test_the_days_of_a_missing_month_are_unknown(run, files):
    whole, lacking = (run(files(each), "--date", "2025-06-02", command="advise") for each in (None, 4))
    assert "No file covers 2025-04-01 to 2025-04-30" in " ".join(lacking["notes"])
    assert "No file covers" not in " ".join(whole["notes"])
    spend = [each["cards"]["bahncard50"]["spend"] for each in (whole, lacking)]
    assert spend[1] == pytest.approx(spend[0], rel=0.1)


@pytest.mark.parametrize("command", ["advise", "backtest"])
@pytest.mark.parametrize(
    "text",
    [mt940(account()).replace("22,20", "2,20"), mt940(account()).partition(":62F:")[0], ofx(account())[:-30]],
)
def test_a_failed_check_is_asked_about_first(run, text, command):
    assert "--accept incomplete: " in run(text, command=command, status=2)
    assert "Caution" in " ".join(run(text, "--accept", "incomplete", command=command)["notes"])


def test_no_verdict_weighs_a_card_against_amounts_in_another_currency(run):
    text = "Date,Payee,Amount,Currency | 2025-03-14,PKP Intercity,-900.00,PLN"
    assert "in PLN, but bahncard50 is priced in EUR" in run(text, command="advise", status=2)


def with_status(pending):
    rows = [f"{START + timedelta(day)},8,Posted" for day in range(0, 728, 30)]
    rows += [f"{START + timedelta(day)},{pending},Pending" for day in range(15, 728, 30)]
    return " | ".join(["Date,Fare,Status", *rows])


def with_second_table(fare):
    own, guests = ([f"{START + timedelta(day)},{each}" for day in range(0, 728, 30)] for each in (8, fare))
    return " | ".join(["Eigene", "Date,Fare", *own, "", "Gast", "Date,Fare", *guests])


@pytest.mark.parametrize("text_with", [with_status, with_second_table])
def test_a_guess_is_asked_about_only_if_it_decides_the_verdict(run, text_with):
    harmless = run(text_with(2), *TODAY, command="advise")
    assert (harmless["buy"], "Caution" in harmless["notes"][0]) == (None, True)
    assert "--accept guesses: 5," in run(text_with(200), *TODAY, command="advise", status=2)
    assert run(text_with(200), *TODAY, "--accept", "guesses", command="advise")["buy"] == "bahncard50"


@pytest.mark.parametrize(
    ("text", "cause", "totals"),
    [
        (
            "Datum;Normalpreis;Bezahlt | 14.03.2025;40,00;20,00",
            "could each be the amount",
            ["40.00", "20.00"],
        ),
        (
            "Date,Fare | 2025-03-14,1.50 | 2025-03-15,2.50 | 2025-03-16,USD 8",
            "some of the amounts",
            ["4.00", "12.00"],
        ),
        (
            "Date,Text,Fare | 2025-03-14,Bus,1 | 2025-03-15,2 | 2025-03-16,Bus,4",
            "only 2 of 3 cells",
            ["5.00"],
        ),
        (
            "Date,Text,Fare | 2025-03-14,Bus,1 | 2025-03-15,Bus,2 | 2025-03-16,Bu",
            "only 2 of 3 cells",
            ["3.00"],
        ),
        ("Date,Text,Fare | 2025-03-14,Bus,1 | 2025-03-15,Bus,2 | 2025-0", "only 1 of 3 cells", ["3.00"]),
    ],
)
def test_what_could_silently_change_the_total_is_asked_about(run, text, cause, totals):
    refusal = run(text, status=2)
    assert cause in refusal
    assert re.findall(r": ([\d.]+) in \d+ row", refusal) == totals
