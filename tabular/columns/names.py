"""What a column's name says about its contents."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_WORD = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|#")


def _any_of(choices: str) -> str:
    return f"(?:{'|'.join(choices.split())})"


# The patterns below match a name's words, joined by single spaces.
_ENTITY = _any_of(
    "account acct agent application article author batch booking branch business card case "
    "category claim client company contract cust customer device doc document emp employee "
    "event geo household invoice item line listing loan lot member merchant movie obj object "
    "order part participant passenger patient person player policy post prod product receipt "
    "record ref reference respondent row run sample seller sensor serial session shop site "
    "station store student subject supplier ticket track transaction trip unique user vendor"
)
_IDENTIFIER = _any_of(
    "id ids uid uuid guid identifier rowname rownames zip zipcode postcode postalcode postal plz "
    "pincode fips ssn isbn ean upc gtin sku imei msisdn codigo"
)
_NUMBERING = _any_of("# no nr num nbr number code key index idx ref")
_KEY = re.compile(
    rf"\b{_IDENTIFIER}\b|\b{_ENTITY}id\b|\bid{_ENTITY}\b|\b{_ENTITY} ?{_NUMBERING}$"
    r"|(^| )code$|^(tele)?phone( ?(no|number))?$"
)
_POSSIBLE_KEY = re.compile(
    rf"^({_ENTITY}|{_NUMBERING}|[fgops]id|pk)$| (#|no|nr|number|key)$|nummer$"
)
_QUANTITY = _any_of(
    "age amount area avg balance cost count counts date day days density distance duration "
    "height income length max mean median min month months pct percent pop population price "
    "quantity rate ratio revenue salary score share size sum time timestamp total value "
    "wavelength weight year years yr"
)
_MEASUREMENT = re.compile(
    "|".join(
        [
            rf"^(?!id (?!count)).*\b{_QUANTITY}\b(?! (id|code|key)$)",  # zip population
            rf"^(?!{_IDENTIFIER}\b).*\b(of|in)\b(?!.* id$)",  # lines of code
            r"\b(per|by) \w+$",  # visits per id
            r"^(n|has|is|same|distinct) (ids?|zips?|skus?)\b",
        ]
    )
)
# Joined to other letters, `lat` and `long` also occur in `plate`, `flat` and `belong`. That does
# no harm, as these only tell apart two columns that are known to be coordinates.
_AXES: tuple[tuple[re.Pattern[str], re.Pattern[str]], ...] = (
    (re.compile(r"longitud|\b(lon|lng|long)\b"), re.compile(r"latitud|\blat\b")),
    (re.compile(r"\b(lon|lng)|(lon|lng|long)\b"), re.compile(r"\blat|lat\b")),
    (re.compile(r"\b(x|xcoord|east|lange|laenge)"), re.compile(r"\b(y|ycoord|north|breite)")),
)


@lru_cache(maxsize=1024)
def words(name: str) -> str:
    """A name split at case, digits and punctuation: `CustomerID_2` gives `customer id`."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(_WORD.findall("".join(letters))).lower()


def names_a_key(name: str) -> bool:
    """Whether whole numbers under this name identify something: `CustomerID`, `zip`."""
    return bool(_KEY.search(words(name))) and not names_a_measurement(name)


def may_name_a_key(name: str) -> bool:
    """Whether they do so if no two are equal: `account`, `No.`, but not `NO` as a gas."""
    return bool(_POSSIBLE_KEY.search(words(name))) and not names_a_measurement(name)


def names_a_measurement(name: str) -> bool:
    """Whether the name says that its column measures or counts: `year`, `visits_per_id`."""
    return bool(_MEASUREMENT.search(words(name)))


def coordinates_among(names: Sequence[str]) -> list[int]:
    """The positions of the one longitude and the one latitude, or none if that is in doubt."""
    for axes in _AXES[:2]:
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
