"""Money out, money in, and money that is held for a while. All files are made up."""

import pytest

FARES = {14: 11.1, 15: 22.2, 17: 33.3}


def rows(header, template, *more):
    """Each fare is also given as the part of 40 that comes back."""
    lines = [
        template.format(day=day, fare=f"{fare:.2f}", back=f"{40 - fare:.2f}") for day, fare in FARES.items()
    ]
    return " | ".join([header, *lines, *more])


def newest_first(text):
    header, *lines = text.split(" | ")
    return " | ".join([header, *lines[::-1]])


HELD = {
    "by its words": rows(
        "Date,Text,Amount",
        "2025-03-{day},Touch on,-40.00 | 2025-03-{day},Touch off,{back}",
        "2025-03-18,Top up,20.00",
    ),
    "in unknown words, by the balance": "Pvm,Laji,Summa,Saldo | 2025-03-14,Alku,-40.00,60.00"
    " | 2025-03-14,Loppu,28.90,88.90 | 2025-03-15,Alku,-40.00,48.90 | 2025-03-15,Loppu,17.80,66.70"
    " | 2025-03-17,Alku,-40.00,26.70 | 2025-03-17,Loppu,6.70,33.40 | 2025-03-19,Lataus,50.00,83.40",
    "by marks": rows("Date,Text,Amount,D/C", "2025-03-{day},Entry,40.00,D | 2025-03-{day},Exit,{back},C"),
    "in two columns": rows(
        "Date,Text,Debit,Credit", "2025-03-{day},Tap in,40, | 2025-03-{day},Tap out,,{back}"
    ),
    "with a change": rows(
        "Date,Text,Amount",
        "2025-03-{day},Tap in,-35.00 | 2025-03-{day},Change,-5.00 | 2025-03-{day},Tap out,{back}",
    ),
    "with a trip that was not made": rows(
        "Date,Text,Amount",
        "2025-03-{day},Tap in,-40.00 | 2025-03-{day},Tap out,{back}",
        "2025-03-18,Tap in,-40.00 | 2025-03-18,Tap out,40.00",
    ),
}


@pytest.mark.parametrize("order", [str, newest_first])
@pytest.mark.parametrize("kind", HELD)
def test_what_comes_back_of_a_held_fare_is_taken_off(read, kind, order):
    assert read(order(HELD[kind]))["all"].prices.tolist() == list(FARES.values())


def test_a_held_fare_counts_once_though_a_file_ends_before_its_return(read_together):
    whole = HELD["by its words"]
    cut = whole.partition(" | 2025-03-17,Touch off")[0]
    assert read_together(cut, whole)["all"].prices.tolist() == list(FARES.values())


def test_one_return_in_other_words_is_taken_off_too(read):
    text = HELD["by its words"].replace("Touch off", "Fare adjustment", 1)
    assert read(text)["all"].prices.tolist() == list(FARES.values())


def test_choosing_a_direction_does_not_silence_the_caution_about_payees(read):
    lines = [f"2025-03-14,{name},9.50,Debit" for name in ("Rail", "Rent", "Grocer", "Baker")]
    text = " | ".join(["Date,Payee,Amount,Flow", *lines, "2025-03-15,Aa,80,Credit", "2025-03-15,Bb,80,Muu"])
    assert "all 4 payees" in read(text, where="Flow=Debit").doubts[0]


def test_refunds_are_not_taken_for_returns(read):
    text = rows("Date,Text,Amount", "2025-03-{day},Bus,-{fare} | 2025-03-{day},Refund,1.00")
    assert read(text)["all"].prices.tolist() == list(FARES.values())


def test_a_deposit_before_each_fare_is_no_return(read):
    trip = "2025-03-{day},Check-in,-4.00 | 2025-03-{day},Journey,6.30"
    assert read(rows("Date,Kind,Amount", f"{trip} | {trip}"))["all"].prices.tolist() == [12.6] * 3


READ_RIGHT = {
    "a state that is no status": "Date,Amount,State | 2025-03-14,11.10,NY | 2025-03-15,22.20,NJ"
    " | 2025-03-17,33.30,NY",
    "a mark in two scripts": rows("Date,Amount,Flag", "2025-03-{day},{fare},借 Dr", "2025-03-20,9,贷 Cr"),
    "a mark with an unknown script": rows(
        "Date,Amount,Flag", "2025-03-{day},{fare},مدين/Dr", "2025-03-20,9,دائن/Cr"
    ),
    "a neutral direction": rows(
        "交易时间,收/支,金额", "2025-03-{day},支出,{fare}", "2025-03-20,收入,9 | 2025-03-21,/,500"
    ),
    "a transfer with its side": rows(
        "Date,Amount,Income/Expense", "2025-03-{day},{fare},Expense", "2025-03-21,500,Transfer-Out"
    ),
    "a closed payment": rows(
        "交易时间,金额,交易状态", "2025-03-{day},{fare},交易成功", "2025-03-20,90,交易关闭"
    ),
    "an unbooked payment": rows("Date,Text,Amount | Pending,Bus,9.00", "2025-03-{day},Bus,{fare}"),
    "one with an unknown word": rows("Date,Text,Amount", "2025-03-{day},Bus,{fare}", "odottaa,Bus,9.00"),
    "some with no date": rows("Date,Text,Amount", "2025-03-{day},Bus,{fare}", ",Bus,9.00 | --,Bus,8.00"),
    **{
        f"a top-up called {word}": rows(
            "Date,Text,Amount", "2025-03-{day},Bus,{fare}", f"2025-03-20,{word},50"
        )
        for word in (
            "Auto-load",
            "Add value",
            "Loaded at Central",
            "Aufwertung",
            "オートチャージ",
            "Пополнение",
        )
    },
}


@pytest.mark.parametrize("kind", READ_RIGHT)
def test_it_is_read_right(read, kind):
    assert read(READ_RIGHT[kind])["all"].prices.tolist() == list(FARES.values())


ASKED = {
    "an unknown third direction": rows(
        "Date,Amount,Flow", "2025-03-{day},{fare},Debit", "2025-03-20,9,Credit | 2025-03-21,500,Muu"
    ),
    "a blank third direction": rows(
        "Date,Amount,Flow", "2025-03-{day},{fare},Debit", "2025-03-20,9,Credit | 2025-03-21,500,"
    ),
    "unknown directions": rows(
        "Date,Amount,Debit/Credit", "2025-03-{day},{fare},Veloitus", "2025-03-21,50,Hyvitys"
    ),
    "a kind that is income": rows(
        "Date,Amount,Category", "2025-03-{day},{fare},Bus", "2025-03-21,500,Salary"
    ),
    "an unknown status": rows("Date,Amount,Status", "2025-03-{day},{fare},Valmis", "2025-03-21,50,Suljettu"),
    "a short account with more credits": rows(
        "Date,Text,Amount", "2025-03-{day},Aa,-{fare}", *["2025-03-20,Bb,4"] * 7
    ),
    "one of whose credits names a trip": rows(
        "Date,Text,Amount",
        "2025-03-{day},Aa,-{fare}",
        *["2025-03-20,Bb,4"] * 7,
        "2025-03-21,For your ticket,4",
    ),
    "one whose balance could be a debt": "Date,Text,Amount,Left | 2025-03-14,Aa,40,140"
    " | 2025-03-15,Card payment,-66.60,73.40 | 2025-03-16,Bb,9,82.40 | 2025-03-17,Cc,8,90.40",
    "top-ups in unknown words": rows(
        "Date,Text,Amount",
        "2025-03-{day},Linja {day},{fare}",
        "2025-03-18,Arvon lisäys,50 | 2025-03-19,Arvon lisäys,40",
    ),
}


@pytest.mark.parametrize("kind", ASKED)
def test_a_guess_that_could_move_much_is_a_question_with_the_right_answer_on_offer(read, kind):
    with pytest.raises(ValueError, match="cannot tell") as caught:
        read(ASKED[kind])
    assert caught.value.readings[0].tally.total == 66.6


def test_a_guess_that_moves_little_is_a_caution(read):
    trace = read(rows("Date,Amount,Flow", "2025-03-{day},{fare},Debit", "2025-03-21,0.50,Muu"))
    assert "'Muu' 0.50" in trace.doubts[0]


def test_an_undated_row_among_the_others_is_still_refused(read):
    with pytest.raises(ValueError, match="row 3 has ''"):
        read("Date,Text,Amount | 2025-03-14,Bus,1 | ,Bus,2 | 2025-03-15,Bus,4")


@pytest.mark.parametrize(
    "text",
    [
        'Date,Amount | 2025-03-14,"¥2,460" | 2025-03-15,¥640',
        'Date,Amount,Currency | 2025-03-14,"2,460",KRW | 2025-03-15,640,KRW',
        "Date;Amount (CLP) | 2025-03-14;2.460 | 2025-03-15;640",
        '利用日,金額(円) | 2025-03-14,"2,460" | 2025-03-15,640',
    ],
)
def test_in_a_currency_without_cents_a_lone_mark_groups(read, text):
    assert read(text)["all"].prices.tolist() == [2460, 640]
