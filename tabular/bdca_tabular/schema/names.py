"""What a column's name says about its contents."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_WORD = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|#")
_VARIABLE = re.compile(r"(?![iInN])[A-Za-z]|NO|.*\d")


def _any_of(choices: str) -> str:
    return f"(?:{'|'.join(choices.split())})"


def _any_pattern(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns))


# The patterns below match a name's words, joined by single spaces.
_ENTITY = _any_of(
    "account acct agent app application article author batch booking branch business card case "
    "category claim client company contract cust customer device doc document emp employee "
    "event game geo hh household invoice item line listing loan lot match member merchant movie "
    "obj object order part participant passenger patient person player policy post prod product "
    "receipt record ref reference respondent row run sample school seller sensor serial session "
    "shop site station store student study subject supplier team ticket track transaction trip "
    "tweet unique unit user vendor"
)
_IDENTIFIER = _any_of(
    "id ids uid uuid guid identifier rowname rownames zip zipcode postcode postalcode postal plz "
    "cep pincode fips zcta ssn mrn seqn isbn pmid imdbid barcode ean upc gtin sku imei msisdn "
    "codigo"
)
_NUMBERING = _any_of("# no nr num nbr number code key index idx ref")
_KEY = _any_pattern(
    rf"\b{_IDENTIFIER}\b",  # customer id, zip
    rf"\b{_ENTITY}id\b|\bid{_ENTITY}\b",  # userid
    rf"\b{_ENTITY} ?{_NUMBERING}$",  # invoice no
    r"\b(code|tract)$",  # area code
    r"^((tele)?phone|mobile)( ?(no|number))?$",
)
_POSSIBLE_KEY = _any_pattern(
    rf"^({_ENTITY}|{_NUMBERING}|[fgops]id|pk|pin)$",  # account
    r" (#|no|nr|number|key)$",  # flight number
    r"\w{4}(nummer|nr)$",  # kundennummer
)
_QUANTITY = _any_of(
    "age amount area atomic avg balance cm cost count counts date day days density depth distance "
    "dose duration experience height hour income kg length level mach mass max mean median min mm "
    "month months pct percent pop population pressure price qty quantity rate rating ratio revenue "
    "reynolds salary score share size speed spend sum temp temperature tenure time timestamp total "
    "value wavelength week weight width year years yr"
)
_MEASUREMENT = _any_pattern(
    rf"^(?!id (?!count|mm|cm)).*\b{_QUANTITY}\b(?! (id|code|key)$)",  # zip population
    rf"^(?!{_IDENTIFIER}\b).*\b(of|in)\b(?!.* id$)",  # lines of code
    rf"^(?!id ).*\b(?!{_IDENTIFIER}$)\w{{2,}}[^suiab ]s$",  # rooms, postal workers
    r"\b(per|by) \w+$",  # visits per id
    r"^(n|nb|num|has|is|same|distinct) (ids?|zips?|skus?)\b",  # n ids
)
_TELEPHONE = re.compile(
    r"(phone|\b(mobile|cell|fax|tel|tele[fp]h?ono?|contact|whats ?app))( ?(no|number|value))?$"
)
_EVENT = _any_of(
    "opened closed created updated modified joined registered enrolled hired born started ended "
    "ordered shipped delivered expires expiry start end since until signup birth birthday"
)
_DATE = _any_pattern(
    r"(?<!to )(date|datum|fecha)\b|\b(dt|dob|when)$|^day$",  # orderdate, but not sales to date
    rf"\b{_EVENT}$|\w (at|on)$",  # opened, paid on
    r"^(first|last) (order|purchase|visit|login|seen|contact|active|activity)$",
)
_COORDINATES = {"longitude", "latitude", "lon", "lng", "long", "lat"}
# Joined to other letters, `lat` and `long` also occur in `plate`, `flat` and `belong`. That does
# no harm, as these only tell apart two columns that are known to be coordinates.
_AXES: tuple[tuple[re.Pattern[str], re.Pattern[str]], ...] = (
    (re.compile(r"longitud|\b(lon|lng|long)\b"), re.compile(r"latitud|\blat\b")),
    (re.compile(r"\b(lon|lng)|(lon|lng|long)\b"), re.compile(r"\blat|lat\b")),
    (re.compile(r"\b(x|xcoord|east|lange|laenge)"), re.compile(r"\b(y|ycoord|north|breite)")),
)
_BARE_AXES = re.compile(r"^(point )?x$"), re.compile(r"^(point )?y$")


@lru_cache(maxsize=1024)
def words(name: str) -> str:
    """A name split at case, digits and punctuation: `CustomerID_2` gives `customer id`."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(_WORD.findall("".join(letters))).lower()


def names_a_key(name: str) -> bool:
    """Whether whole numbers under this name identify something: `CustomerID`, `zip`."""
    return bool(_KEY.search(words(name))) and not names_a_measurement(name)


def may_name_a_key(name: str) -> bool:
    """Whether whole numbers under this name identify something if none repeats: `account`."""
    return bool(_POSSIBLE_KEY.search(words(name))) and not names_a_variable(name)


def names_a_telephone(name: str) -> bool:
    return bool(_TELEPHONE.search(words(name)))


def names_a_variable(name: str) -> bool:
    """Whether the name is a symbol or one of a series: `x`, `NO` as a gas, `sensor1`."""
    return bool(_VARIABLE.fullmatch(name))


def names_a_date(name: str) -> bool:
    return bool(_DATE.search(words(name)))


def names_a_coordinate(name: str) -> bool:
    return words(name) in _COORDINATES


def names_a_measurement(name: str) -> bool:
    """Whether the name says that its column measures or counts: `year`, `visits_per_id`."""
    return bool(_MEASUREMENT.search(words(name)))


def coordinates_among(names: Sequence[str]) -> list[int]:
    """The positions of the one longitude and the one latitude, or none if that is in doubt."""
    for axes in *_AXES[:2], _BARE_AXES:
        found = [[at for at, name in enumerate(names) if axis.search(words(name))] for axis in axes]
        if list(map(len, found)) == [1, 1] and found[0] != found[1]:
            return sorted(found[0] + found[1])
    return []


def latitude_among(first: str, second: str) -> int | None:
    """Which of two coordinate columns is the latitude, 0 or 1, if their names settle it."""
    names = words(first), words(second)
    for longitude, latitude in _AXES:
        # `x0` and `x1` are what columns without a name are called, and cancel out here.
        votes = [bool(latitude.search(name)) - bool(longitude.search(name)) for name in names]
        if votes[0] != votes[1]:
            return int(votes[1] > votes[0])
    return None
