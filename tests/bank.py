"""A made-up bank, which exports the same payments in each format."""

from datetime import date
from typing import NamedTuple

IBAN = "DE02120300000000202051"
OPENING = 250_000


class Payment(NamedTuple):
    """Money out has negative `cents`."""

    day: date
    cents: int
    payee: str
    purpose: str = ""
    id: str = ""


def money(cents, mark="."):
    return f"{cents / 100:.2f}".replace(".", mark)


def closing(payments):
    return OPENING + sum(each.cents for each in payments)


def giro(payments, iban=IBAN):
    lines = [
        f"{each.day:%d.%m.%Y};Lastschrift;{each.purpose};{each.payee};{money(abs(each.cents), ',')};"
        f"{'S' if each.cents < 0 else 'H'}"
        for each in payments
    ]
    return "\n".join(
        ["Buchungstag;Buchungstext;Verwendungszweck;Beguenstigter;Betrag;Soll/Haben", *lines[::-1]]
    )


def card(payments, iban=IBAN):
    lines = [
        f"{each.day},Everyday account,{each.payee.upper()},{each.purpose},"
        + (f"{money(-each.cents)}," if each.cents < 0 else f"0.00,{money(each.cents)}")
        for each in payments
    ]
    return "\n".join(["Date,Account Name,Payee,Memo,Debit,Credit", *lines])


def ofx(payments, iban=IBAN):
    """It has the national number, and cuts names short."""
    entries = "".join(
        f"<STMTTRN>\n<TRNTYPE>{'DEBIT' if each.cents < 0 else 'CREDIT'}\n<DTPOSTED>{each.day:%Y%m%d}\n"
        f"<TRNAMT>{money(each.cents)}\n<FITID>{each.id}\n<NAME>{each.payee[:32]}\n<MEMO>{each.purpose}\n"
        "</STMTTRN>\n"
        for each in payments
    )
    return (
        f"OFXHEADER:100\n\n<OFX>\n<STMTRS>\n<CURDEF>EUR\n<BANKACCTFROM>\n<ACCTID>{iban[-10:]}\n</BANKACCTFROM>\n"
        f"<BANKTRANLIST>\n{entries}</BANKTRANLIST>\n</STMTRS>\n</OFX>\n"
    )


def camt(payments, iban=IBAN, opening=OPENING):
    def amount(cents):
        direction = "DBIT" if cents < 0 else "CRDT"
        return f'<Amt Ccy="EUR">{money(abs(cents))}</Amt>\n<CdtDbtInd>{direction}</CdtDbtInd>'

    def balance(code, cents):
        return f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>{amount(cents)}</Bal>\n"

    entries = "".join(
        f"<Ntry>{amount(each.cents)}<Sts>BOOK</Sts>\n<BookgDt><Dt>{each.day}</Dt></BookgDt>"
        f"<AcctSvcrRef>{each.id and 'c'}{each.id}</AcctSvcrRef>\n<NtryDtls><TxDtls><RltdPties><Cdtr>"
        f"<Nm>{each.payee}</Nm></Cdtr></RltdPties><RmtInf><Ustrd>{each.purpose}</Ustrd></RmtInf></TxDtls>"
        "</NtryDtls></Ntry>\n"
        for each in payments
    )
    return (
        f"<Document>\n<BkToCstmrStmt>\n<Stmt>\n<Acct><Id><IBAN>{iban}</IBAN></Id></Acct>\n"
        f"{balance('OPBD', opening)}{balance('CLBD', opening + closing(payments) - OPENING)}{entries}"
        "</Stmt>\n</BkToCstmrStmt>\n</Document>\n"
    )


def _swift_entries(payments):
    return "".join(
        f":61:{each.day:%y%m%d}{'D' if each.cents < 0 else 'C'}{money(abs(each.cents), ',')}NDDTNONREF\n"
        f":86:105?00LASTSCHRIFT?20{each.purpose}\n?32{each.payee[:27]}?33{each.payee[27:]}\n"
        for each in payments
    )


def mt940(payments, iban=IBAN, opening=OPENING):
    """It has the bank's code and the national number, and no ids."""
    end = opening + closing(payments) - OPENING
    return (
        f":20:STARTUMS\n:25:{iban[4:12]}/{iban[12:]}\n:28C:1\n"
        f":60F:C{payments[0].day:%y%m%d}EUR{money(opening, ',')}\n{_swift_entries(payments)}"
        f":62F:{'C' if end >= 0 else 'D'}{payments[-1].day:%y%m%d}EUR{money(abs(end), ',')}\n-\n"
    )


def mt942(payments, iban=IBAN):
    return f":20:STARTDISP\n:25:{iban}\n:28C:1\n:34F:EURD0,\n{_swift_entries(payments)}:90D:1EUR1,\n-\n"


FORMATS = (giro, card, ofx, camt, mt940)


def by_day(trace):
    """The cents of each day."""
    stream = trace["all"]
    first = trace.first_days["all"].toordinal()
    days = (date.fromordinal(first + int(time)) for time in stream.times)
    return dict(zip(days, (round(100 * price) for price in stream.prices), strict=True))


def spent(payments):
    days = {}
    for each in payments:
        if each.cents < 0:
            days[each.day] = days.get(each.day, 0) - each.cents
    return days
