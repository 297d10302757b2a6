"""The English, German, Dutch and French words that the reader knows, without case or accents."""

import re
import unicodedata


def plain(text: str) -> str:
    """Lower case, with single spaces and no accents or invisible marks."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.casefold().split())


def heading(text: str) -> str:
    """A heading's words: "UnblendedCost (USD)" becomes "unblended cost usd"."""
    return " ".join(re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))))


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})\b")


DATE = _any_of(r"\w*date \w*datum day tag dag jour buchungstag buchung timestamp zeitstempel zeitpunkt")
SECOND_DATE = _any_of(
    r"value valuta\w* wertstellung\w* valeur rente\w* post\w* settle\w* end ende eind\w* fin due until "
    r"export\w* verwerk\w*"
)
AMOUNT = _any_of(
    r"amounts? prices? charges? charged fares? costs? spend spent spending paid debit expenses? withdrawals? "
    r"money\sout \w*betrag \w*preis \w*kosten umsatz ausgaben? soll belastung \w*bedrag \w*prijs debet af "
    r"uitgaven? montant prix tarif couts? depenses?"
)
NOT_AMOUNT = _any_of(
    r"balance \w*saldo solde \w*kontostand guthaben credit haben gutschrift bij paid\sin money\sin refunds? "
    r"running cumulative kumuliert cumul\w* id nr no number \w*nummer numero quantity qty anzahl "
    r"menge aantal "
    r"quantite class klasse classe km distance year jahr jaar annee month monat maand mois unnamed index"
)
_TOTALS = (
    r"(?:sub)?totals? (?:sub)?totaal totaux sum \w*summe gesamt\w* insgesamt totaal\w* somme som ergebnis"
)
TOTAL = _any_of(_TOTALS)
TOTAL_FRAGMENTS = ("tota", "sum", "gesamt", "som", "ergebnis")  # Every TOTAL holds one.
SUMMARY = _any_of(_TOTALS + r" balance \w*saldo solde \w*kontostand")
CURRENCY = _any_of(r"currency wahrung waehrung munt\w* valuta devise")
DIRECTION = _any_of(r"debit debet credit soll haben d\sc c\sd s\sh dc cd sens direction")
DEBIT_MARKS = frozenset(("debit", "debet", "dr", "d", "dbit", "af", "s", "soll"))
CREDIT_MARKS = frozenset(("credit", "cr", "c", "crdt", "bij", "h", "haben"))

_CREDIT_WORDS = (
    *("refund", "top-up", "top up", "topup", "topped up", "topped-up", "opening balance", "closing balance"),
    *("erstattung", "gutschrift", "aufladung", "storno", "anfangssaldo", "endsaldo", "kontostand"),
    *("opgeladen", "opladen", "terugbetaling", "restitutie", "beginsaldo", "eindsaldo"),
    *("remboursement", "rechargement"),
)
CREDIT_FRAGMENTS = (*_CREDIT_WORDS, "credit")
_CREDIT = re.compile(rf"(?:{'|'.join(_CREDIT_WORDS)})(?:ed)?\b|^credit$")
_DENIED = re.compile(rf"\b(?:no|non|not|keine|ohne|geen|sans)[ -]\w*(?:{'|'.join(_CREDIT_WORDS)})")


def names_credit(text: str) -> bool:
    text = text.lower()
    return bool(_CREDIT.search(text)) and not _DENIED.search(text)


_MONTH_NAMES = (
    "january januar januari janvier janv janner",
    "february februar februari fevrier fevr",
    "march marz maerz mrz maart mrt mars",
    "april avril",
    "may mai mei",
    "june juni juin",
    "july juli juillet juil",
    "august augustus aout",
    "september septembre sept",
    "october oktober octobre",
    "november novembre",
    "december dezember decembre",
)
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"  # Both juin and juillet.
}
_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag "
    "freitag samstag sonntag maandag dinsdag woensdag donderdag vrijdag zaterdag zondag lundi mardi "
    "mercredi jeudi vendredi samedi dimanche"
)
WEEKDAYS = frozenset(name[:length] for name in _WEEKDAY_NAMES.split() for length in (2, 3, 4, 5, None))
DATE_FILLERS = frozenset(("st", "nd", "rd", "th", "er", "of", "the", "den", "le", "at", "um", "om", "a"))
