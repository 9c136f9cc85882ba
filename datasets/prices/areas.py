"""Countries and bidding zones, by the names and codes that publishers give them."""

import re
from functools import lru_cache

from hertzbank.datasets.tables.words import says, words

_COUNTRIES = {
    "at": "austria|österreich", "be": "belgium|belgien|belgique", "bg": "bulgaria",
    "ch": "switzerland|schweiz|suisse", "cz": "czech_republic|czechia|tschechien",
    "de": "germany|deutschland|allemagne|ger|50_?hertz|amprion|transnet_?bw",
    "dk": "denmark|dänemark", "ee": "estonia|eesti", "es": "spain|españa", "fi": "finland",
    "fr": "france|frankreich", "gb": "great_britain|united_kingdom|uk", "gr": "greece",
    "hr": "croatia", "hu": "hungary|ungarn", "ie": "ireland", "it": "italy|italien|italia",
    "lt": "lithuania", "lu": "luxembourg|luxemburg", "lv": "latvia",
    "nl": "netherlands|niederlande", "no": "norway|norwegen", "pl": "poland|polen",
    "pt": "portugal", "ro": "romania", "rs": "serbia", "se": "sweden|schweden|sn",
    "si": "slovenia|slowenien", "sk": "slovakia",
}  # fmt: skip
_ALSO_WORDS = ("at", "be", "de", "es", "hr", "ie", "it", "no", "se", "si", "lu", "ch", "rs")
_ITALIAN = {
    "it_cnor": "centre_north|cnor", "it_csud": "centre_south|csud", "it_north": "north|nord",
    "it_south": "south|sud", "it_sard": "sardinia|sard", "it_sici": "sicily|sici",
}  # fmt: skip
_AS_THEIR_COUNTRY = ("dk1", "it_north")
"""Zones for which a file may only name the country."""

# Energy Identification Codes that do not spell their area, from ENTSO-E's area list.
_EIC = {
    "10Y1001A1001A82H": "DE-LU", "10Y1001A1001A63L": "DE-AT-LU", "10Y1001A1001A83F": "DE",
    "10Y1001A1001A65H": "DK", "10Y1001A1001A39I": "EE", "10Y1001A1001A48H": "NO5",
    "10Y1001A1001A44P": "SE1", "10Y1001A1001A45N": "SE2", "10Y1001A1001A46L": "SE3",
    "10Y1001A1001A47J": "SE4", "10Y1001A1001A59C": "IE", "10Y1001A1001A73I": "IT-North",
    "10Y1001A1001A70O": "IT-Centre-North", "10Y1001A1001A71M": "IT-Centre-South",
    "10Y1001A1001A788": "IT-South", "10Y1001A1001A74G": "IT-Sardinia",
    "10Y1001A1001A75E": "IT-Sicily", "10YCA-BULGARIA-R": "BG", "10YCS-SERBIATSOV": "RS",
    "10YCS-CG-TSO---S": "ME",
}  # fmt: skip
HEADERS = r"\w*area\w*|zone|bzn|country|region\w*|map_?code|domain|gebiet|land|\w*område"


def spelt(label: str) -> str:
    """A label with the area that its EIC stands for."""
    code = label.strip().upper()
    zone = re.fullmatch(r"10Y(?:(DK|NO)-([1-4])-|([A-Z]{2})-)[-\w]+", code)
    name = _EIC.get(code) or (zone and "".join(filter(None, zone.groups())))
    return f"{name} {code}" if name else label


@lru_cache(maxsize=1024)
def codes_in(text: str) -> tuple[str, ...]:
    """The areas that a text names, in its order: `de` and `lu` for Germany/Luxembourg.

    In a sentence, a code that is also a word counts only in capitals.
    """
    text = re.sub(r"\b10Y[-\w]{13}", "", text)
    plain, found = words(text), {}
    for code, names in _COUNTRIES.items():
        is_word = (
            code in _ALSO_WORDS and " " in text.split("(")[0].strip() and code.upper() not in text
        )
        pattern = names if is_word else f"{names}|{code}"
        zone = r"(?:_?(\d))?" if code in ("dk", "no", "se") else "()"
        if named := re.search(rf"(?:^|_)(?:(?:{pattern}){zone}|{code}(\d))(?:_|$)", plain):
            found[code + (named[1] or named[2] or "") * (zone != "()")] = named.start()
    if "it" in found and (part := next((z for z, w in _ITALIAN.items() if says(text, w)), None)):
        found[part] = found.pop("it")
    return tuple(sorted(found, key=found.__getitem__))


def misfit(area: str, text: str) -> int | None:
    """0 if the text names just that area, more for a wider or narrower one; None if another."""
    codes, wanted = codes_in(text), next(iter(codes_in(spelt(area).upper())), None)
    if says(text, "neighbours|anrainer"):
        return None
    if says(text, re.escape(words(area))) and (wanted is None or len(area) > 9):
        return 0
    if re.fullmatch(_ITALIAN.get(wanted or "", "-"), words(text)):
        return 0
    if wanted in codes:
        return len(codes)
    is_within = wanted and any(code.startswith(wanted) for code in codes)
    return (
        10 if is_within or (wanted in _AS_THEIR_COUNTRY and (wanted or "")[:2] in codes) else None
    )


def is_area(label: str) -> bool:
    """Whether a cell names an area and nothing else."""
    known = "|".join((*_COUNTRIES, *_COUNTRIES.values(), "bzn", r"\d", r"(dk|no|se|sn)\d"))
    is_known = re.fullmatch(rf"(({known})(_|$))+", words(label)) and codes_in(label.upper())
    return spelt(label) != label or (bool(is_known) and words(label) != "no")
