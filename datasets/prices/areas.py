"""Countries and bidding zones, by the names and codes that publishers give them."""

import re

from hertzbank.datasets.tables.words import says, words

_COUNTRIES = {
    "at": "austria|österreich", "be": "belgium|belgien", "bg": "bulgaria",
    "ch": "switzerland|schweiz", "cz": "czech_republic|czechia|tschechien",
    "de": "germany|deutschland", "dk": "denmark|dänemark", "ee": "estonia", "es": "spain",
    "fi": "finland", "fr": "france|frankreich", "gb": "great_britain|united_kingdom|uk",
    "gr": "greece", "hr": "croatia", "hu": "hungary|ungarn", "ie": "ireland",
    "it": "italy|italien", "lt": "lithuania", "lu": "luxembourg|luxemburg", "lv": "latvia",
    "nl": "netherlands|niederlande", "no": "norway|norwegen", "pl": "poland|polen",
    "pt": "portugal", "ro": "romania", "rs": "serbia", "se": "sweden|schweden",
    "si": "slovenia|slowenien", "sk": "slovakia",
}  # fmt: skip
# Where a file has no column of the zone itself, these may stand for it.
_WIDER = {"dk1": r"(denmark|dänemark)(?!_\d)", "it_north": "italy|italien|it(?!_(s|c))"}
_WIDER["de"] = "50_?hertz|amprion|transnet_?bw"
_ALSO = {"de_lu": "de", "de_at_lu": "de", "it_nord": "it_north"}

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


def patterns(area: str) -> list[str]:
    """The words that may name an area, the surest first."""
    given = words(spelt(area).removesuffix(f" {area.strip().upper()}"))
    code = _ALSO.get(given, given)
    code = next((each for each, names in _COUNTRIES.items() if re.fullmatch(names, code)), code)
    if zone := re.fullmatch(r"([a-z]{2})_?(\d)", code):
        code = zone[1] + zone[2]
        own = [rf"({_COUNTRIES.get(zone[1], zone[1])}|{zone[1]})_?{zone[2]}"]
    elif code in _COUNTRIES:
        own = [_COUNTRIES[code], re.escape(given), code, rf"{code}\d"]
    else:
        own = [re.escape(given), *(["it_nor(th|d)|nord"] if code == "it_north" else [])]
    return own + ([_WIDER[code]] if code in _WIDER else [])


def names_an_area(text: str) -> bool:
    """In a header, `at` and `no` are more likely words than countries."""
    codes = "|".join(_COUNTRIES).upper()
    is_coded = re.search(rf"(?<![A-Za-z])({codes})(?![A-Za-z])", text) is not None
    is_last = re.search(rf"_({codes.lower()})\d?$", text) is not None
    return is_coded or is_last or says(text, rf"{'|'.join(_COUNTRIES.values())}|(dk|no|se)_?\d")


def is_area(label: str) -> bool:
    known = rf"(bzn_)?({'|'.join((*_COUNTRIES, *_COUNTRIES.values(), *_ALSO))})(_?\d)?"
    return spelt(label) != label or (
        re.fullmatch(known, words(label)) is not None and words(label) != "no"
    )
