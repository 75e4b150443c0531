"""What a heading says besides a column's name: its time zone, its unit, its end of the interval."""

import re
import unicodedata
from functools import cache, lru_cache
from zoneinfo import available_timezones

from twosettle.inputs.names import squash

EASTERN = "America/New_York"
STANDARD_TIME = "Etc/GMT+5"  # the database's signs are reversed
MEASURES = {"mwh": "MWh", "kwh": "kWh", "mw": "MW", "kw": "kW"}  # in order of preference
ANY_UNIT = r"(?i)^\s*[kmg]?(w|va|var)[ -]?(h|hr)?\s*$"

_US_ZONES = {"e": (EASTERN, 5), "c": ("America/Chicago", 6), "m": ("America/Denver", 7)}
_US_ZONES |= {"p": ("America/Los_Angeles", 8)}
_ZONES = {"utc": "UTC", "gmt": "UTC", "et": EASTERN, "eastern": EASTERN, "local": ""}
for _letter, (_name, _hours) in _US_ZONES.items():
    _ZONES |= {f"{_letter}pt": _name, f"{_letter}st": f"Etc/GMT+{_hours}"}
    _ZONES |= {f"{_letter}dt": f"Etc/GMT+{_hours - 1}"}
_OFFSET = re.compile(r"(?i)(?:utc|gmt) ?([+\u2212-]) ?(0?\d|1[0-2])(?::?00)?(?![\d:.])")
_IANA = re.compile(r"[A-Z][A-Za-z]+/[A-Z][\w/+-]+")
_SPELT_OUT = re.compile(
    r"(?i)\b(eastern|central|mountain|pacific)[ _](prevailing|standard|daylight)?[ _]?time\b"
)
_STATED = re.compile(r"(?i)\b(?:time ?zone(?: is)?|times?(?: are)?(?: shown| given)? in)\W+(.+)")
_BRACKETS = re.compile(r"(.*)[(\[](.*)[)\]]\s*$", re.S)
# With these a unit is still not the interval's own energy or mean power.
_OTHER_QUANTITIES = {"peak", "max", "maximum", "min", "minimum", "cumulative", "register", "total"}
_OTHER_QUANTITIES |= {"price", "cost", "rate", "per", "loss", "losses", "received", "capacity"}
_QUANTITIES = {"usage", "energy", "consumption", "load", "demand", "power", "value", "quantity"}
_QUANTITIES |= {"net", "metered", "generation", "output", "interval", "award", "cleared", "actual"}
_QUANTITIES |= {"average", "avg", "in", "used", "volume", "delivered"}


def words(heading: str) -> list[str]:
    text = unicodedata.normalize("NFKC", heading[:200])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]{2})(?=kW)", " ", text)
    return re.findall(r"[^\W_]+", text.casefold())


def zone_named(word: str) -> str | None:
    """The IANA name of a zone such as `EPT`."""
    rest, zone = split_zone(word)
    return None if rest else zone


def zone_stated(title: str) -> str | None:
    """The zone of a title such as `Time zone: UTC`, but not of `Created 08:00 EDT`."""
    stated = _STATED.search(title[:200])
    return zone_named(stated[1]) if stated else None


@cache
def _known_zones() -> set[str]:
    return available_timezones()


@lru_cache(maxsize=1024)
def split_zone(heading: str) -> tuple[str, str | None]:
    """`("start", "UTC")` for `Start (GMT)`. The rest of the heading is squashed."""
    if offset := _OFFSET.search(heading):
        zone = f"Etc/GMT{'-' if offset[1] == '+' else '+'}{int(offset[2])}"
        return squash(_OFFSET.sub("", heading)), zone
    if (named := _IANA.search(heading)) and named[0] in _known_zones():
        return squash(heading.replace(named[0], "")), named[0]
    heading = _SPELT_OUT.sub(lambda name: f"{name[1][0]}{(name[2] or 'p')[0]}t".upper(), heading)
    parts = words(heading.replace("(Z)", "(UTC)"))
    zones = [word for word in parts if word in _ZONES]
    if len(zones) != 1:
        joined = re.fullmatch(r"(utc|gmt|ept)?(.*?)(utc|gmt|ept)?", squash(heading))
        assert joined
        return joined[2], _ZONES.get(joined[1] or joined[3] or "")
    return "".join(word for word in parts if word != zones[0]), _ZONES[zones[0]] or None


def says_end(heading: str) -> bool:
    return not {"end", "ending", "ends", "he", "to", "until", "stop"}.isdisjoint(words(heading))


def unit_in(heading: str) -> str | None:
    """Any unit of energy or power that a heading names. One in brackets comes last, and wins."""
    return next((word for word in reversed(words(heading)) if re.match(ANY_UNIT, word)), None)


def measure_of(heading: str) -> str | None:
    """The unit of a heading such as `kWh`, `Usage (kWh)` or `load_mw`, if it is one of MEASURES."""
    brackets = _BRACKETS.match(heading)
    if brackets and squash(brackets[2]) in MEASURES and not re.search("[/$]", heading):
        return None if _OTHER_QUANTITIES & set(words(brackets[1])) else squash(brackets[2])
    rest = [word for word in words(heading) if word not in _QUANTITIES]
    is_plain = len(rest) == 1 and rest[0] in MEASURES and not re.search("[/$]", heading)
    return rest[0] if is_plain else squash(heading) if squash(heading) in MEASURES else None


def changes_meaning(heading: str, name: str) -> bool:
    """Whether renaming `heading` to `name` would lose a unit, a zone or the interval's end."""
    extra = set(words(heading)) - set(words(name))
    scales = {"cents", "cent", "pct", "percent", "thousand", "thousands", "minutes", "kv"}
    return bool(
        _BRACKETS.match(heading)
        or re.search("[%\u00a2]", heading)
        or extra & (scales | _OTHER_QUANTITIES | _ZONES.keys())
        or unit_in(heading) not in (None, unit_in(name))
        or (says_end(heading) and not says_end(name))
    )
