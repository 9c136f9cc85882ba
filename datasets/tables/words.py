"""The words by which a header or a cell says what it is: a time, a unit, a direction."""

import re
import unicodedata
from functools import lru_cache

CURRENCIES = "eur|gbp|usd|chf|dkk|sek|nok|pln|czk|huf|ron|bgn|uah|try|rsd|aud|cad|jpy"
CENTS = "ct|cent|cents|c|p|öre|øre|ore"

TIME = r"\w*(time|date|zeit|datum|stamp)\w*|utc|unix|epoch|dtm|mtu|t|ts|tid|fecha|heure|hour"
START = "start|starting|begin|beginning|beginn|from|von|van|début|debut|inizio"
END = "end|ending|stop|to|until|till|bis|ende|tot|fin|fine|(time|date|hour|period|interval)end"
END += "|end(time|date|zeit)|hourending"
REMARK = "comments?|notes?|remarks?|description|kommentar|bemerkung"
PRICE = r"\w*(price|preis|pris|prijs)\w*|prix|precio|prezzo|cena|hinta"

_UP = "up|upwards?|pos|positiv|positive|upp|opp|hausse|raise|upregulation|upregulating"
_DOWN = "down|downwards?|neg|negativ|negative|ned|baisse|downregulation|downregulating"
_BOTH = "negpos|symm?etric(al)?|both"

_CAPITALS = CURRENCIES.upper()
_WHOLE = rf"(?<![a-z])(?:[am]FRR|mHz)|kWh?(?![a-z])|[MG]Wh|(?<![A-Z])(?:{_CAPITALS})(?=per)"
_UNIT = rf"m?hz|[kmg]?wh?(/h)?|maw|%|p\.?u\.?|(({CURRENCIES}|euro|[€£$])|({CENTS})(?= ?/))"
_UNIT += r"( ?(/|per) ?[(\[]?[a-z0-9]+[)\]]?)*"


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """The words in lower case, joined by `_`: `aFRR+ActivatedMW` is `afrr_activated_mw`."""
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"(?<=[^\W\d_])(?: ?\(?\+\)?)(?![^\s(\[_])", "_up_", text)
    text = re.sub(r"(?<=[^\W\d_])(?:[-−]| ?\([-−]\))(?![^\s(\[_])", "_down_", text)
    text = re.sub(_WHOLE, lambda found: f"_{found[0].lower()}_", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z\d])(?=[A-Z][a-z])", "_", text)
    return "_".join(re.findall(r"[^\W_]+", text.lower()))


@lru_cache(maxsize=16_384)
def says(text: str, pattern: str) -> bool:
    """Whether the text has one of the pattern's words, or of its runs of words."""
    return re.search(rf"(?:^|_)(?:{pattern})(?:_|$)", words(text)) is not None


def direction_in(text: str) -> str | None:
    """`up`, `down` or `both`, if the text names one."""
    up, down = says(text, _UP), says(text, _DOWN)
    return (
        "both" if (up and down) or says(text, _BOTH) else "up" if up else "down" if down else None
    )


def without_direction(text: str) -> list[str]:
    return [word for word in words(text).split("_") if not direction_in(word)]


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit and nothing else, such as `kWh` or `[EUR/MWh]`."""
    return re.fullmatch(rf"[(\[]*(in )?({_UNIT})[)\]]*", cell.strip().lower()) is not None


def is_money(text: str) -> bool:
    return says(text, f"{PRICE}|{CURRENCIES}|euro") or re.search("[€£$]", text) is not None
