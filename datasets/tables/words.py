"""The words by which a header or a cell says what it is: a time, a unit, a direction."""

import re
import unicodedata
from functools import lru_cache

CURRENCIES = "eur|gbp|usd|chf|dkk|sek|nok|pln|czk|huf|ron|bgn|uah|rsd|aud|cad|nzd|jpy"
CURRENCIES += "|isk|bam|mdl|mkd"
CENTS = "ct|cent|cents|c€|€c|c|p|pence|öre|øre|ore|rp"
SYMBOLS = "euro|[€£$]|kr|zł|kč|ft|lei|tl"

TIME = r"\w*(time|date|zeit|datum|stamp)\w*|utc|unix|epoch|dtm|mtu|t|ts|tid|fecha|heure|hour"
START = "start|starting|begin|beginning|beginn|from|von|van|début|debut|inizio"
END = (
    r"end|ending|stop|until|till|bis|ende|tot|fin|fine|(end|eind|slut)(time|date|zeit|tijd|tid)\w*"
)
END += r"|(time|date|hour|period|interval)\w{0,2}end(e|ing)?|validto|to(time|date)|hasta"
END += r"|päättym\w*|settlementdate|^to|to$|(date|time|valid|period|delivery)_to(?!_[a-z]{4})"
REMARK = "comments?|notes?|remarks?|description|kommentar|bemerkung"
PRICE = r"\w*(price|preis|pris|prijs)\w*|prix|precio|prezzo|cena|hinta"

_UP = r"up|upwards?|pos|positiv|positive|upp|opp|hausse|raise|upregulat\w+|subir|opregel\w*"
_DOWN = r"down|downwards?|neg|negativ|negative|ned|baisse|downregulat\w+|bajar|afregel\w*"
_BOTH = r"negpos|sym|symm?[eé]tri\w+|both"

_CAPITALS = CURRENCIES.upper()
_WHOLE = rf"(?<![a-z])(?:[am]FRR|mHz)|kWh?(?![a-z])|[MG]Wh|(?<![A-Z])(?:{_CAPITALS})(?=per)"
_UNIT = r"m?hz|[kmg]?wh?(/h)?|maw|%|p\.?u\.?|"
_UNIT += rf"(({CURRENCIES}|{SYMBOLS})|({CENTS}|[a-z]{{3}})(?= ?/ ?[mk]w))"
_UNIT += r"( ?(/|per) ?[(\[]?[a-z0-9]+[)\]]?)*"


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """The words in lower case, joined by `_`: `aFRR+ActivatedMW` is `afrr_activated_mw`."""
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"(?<=[^\W\d_])(?: ?\(?\+\)?)(?![^\s(\[_])", "_up_", text)
    text = re.sub(r"(?<=[^\W\d_])(?:[-−]| ?\([-−]\))(?![^\s(\[_])", "_down_", text)
    text = re.sub(r"(?i)(up|down)(?=price)", r"\1_", text)  # UpPrice, saved in one letter case.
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
    if (up and down) or says(text, _BOTH):
        return "both"
    return "up" if up else "down" if down else None


def without_direction(text: str) -> list[str]:
    return [word for word in words(text).split("_") if not direction_in(word)]


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit and nothing else, such as `kWh` or `[EUR/MWh]`."""
    return re.fullmatch(rf"[(\[]*(in )?({_UNIT})[)\]]*", cell.strip().lower()) is not None


def is_money(text: str) -> bool:
    return says(text, f"{PRICE}|{CURRENCIES}|euro") or re.search("[€£$]", text) is not None
