"""Units as files name them, and their sizes in the product's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

KM_PER = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
KMH_PER = {"km/h": 1.0, "mph": KM_PER["mi"], "m/s": 3.6, "ft/s": 3600 * KM_PER["ft"]}
# Loggers that store whole numbers write speeds in tenths.
TENTHS = "0.1"
KMH_PER |= {TENTHS + name: KMH_PER[name] / 10 for name in ("km/h", "mph")}
# Caltrans's fallback: a car and the loop together.
EFFECTIVE_VEHICLE_M = 6.7
SECONDS_PER = {"s": 1, "min": 60, "h": 3600}
LENGTH_NAMES = {"km": "kilometres", "m": "metres", "mi": "miles", "ft": "feet"}

_PER_KM = {f"veh/{name}": 1 / km for name, km in (KM_PER | {"100m": 0.1}).items()}
# What a loop reads that is occupied throughout: in all, or for each second of the interval.
_FULL_OCCUPANCY = {"percent": 100, "fraction": 1, "permille": 1000, "hundredths": 10_000}
_FULL_IN_A_SECOND = {"scans": 60, "seconds": 1, "milliseconds": 1000}

_SPELLINGS = {
    "km": "km kms kilometer kilometers kilometre kilometres",
    "m": "m meter meters metre metres",
    "mi": "mi mile miles",
    "ft": "ft foot feet",
    "h": "h hh hr hrs hour hours hourly std stunde heure horaire hora uur",
    "min": "min mins minute minutes",
    "s": "s sec secs second seconds",
    "veh": "veh vehs vehicle vehicles kfz fz fzg fzge vh vtg mvt pcu pc cars",
    "lane": "lane ln spur fahrstreifen voie carril corsia rijstrook",
    "link": "link all lanes",
    "percent": "percent percentage pct perc prozent",
    "fraction": "fraction frac",
    "ratio": "ratio",
    "permille": "permille promille",
    "scans": "scan scans",
    "count": "count counts",
    "interval": "interval",
    "per": "per in pro par por je",
    "veh h": "vph vehh vehph",
    "veh h lane": "vphpl vphl vplph pcphpl",
    "km h": "kmh kph kmph",
    "mi h": "mph",
    "m s": "mps ms",
    "veh km": "vpk vpkm vehkm",
    "veh km lane": "vpkpl vpkmpl vpkml",
    "veh mi": "vpm vpmi",
    "veh mi lane": "vpmpl pcpmpl",
}
_PER_LANE = r"(?:(?:per|lane) )*"
UNIT_WORDS = {
    word: tuple(meaning.split()) for meaning, words in _SPELLINGS.items() for word in words.split()
}


@dataclass(frozen=True)
class Unit:
    """None is what the file leaves unsaid."""

    # A value of the matching choice, such as 'mph'; for flow also 'veh/<n>s'.
    scale: str | None = None
    # 'lane', or 'link' for all lanes together.
    per: str | None = None
    # The scale that the column's name suggests without stating it.
    suggested: str | None = None
    # The native layout implies it; no heading states it.
    is_implied: bool = False


def _meanings(words: Sequence[str]) -> list[str]:
    return [part for word in words for part in UNIT_WORDS.get(word, (word,))]


def length_unit(words: Sequence[str]) -> str | None:
    return next((word for word in _meanings(words) if word in KM_PER), None)


def time_unit(words: Sequence[str]) -> str | None:
    return next((word for word in _meanings(words) if word in SECONDS_PER), None)


def stated_unit(quantity: str, words: Sequence[str]) -> Unit:
    """What the words of a column's or a file's name say about its unit.

    A word counts only as part of a unit: 'density_M50' is not in vehicles per metre.
    """
    text = " ".join(_meanings(words))
    if re.search(r"\bveh (h|min|s|km|mi|m) 1\b", text):  # Powers, as in 'veh h-1 lane-1'.
        text = re.sub(r" 1\b", "", text)
    is_per_lane = re.search(
        r"\b(per|veh|h|min|s|km|mi|m) lane\b(?! \d)|lane density|^\w+ lane$", text
    )
    per = "lane" if is_per_lane else "link" if "lanes" in words else None
    if quantity == "flow":
        return Unit(_flow_scale(text), per, _suggested_flow_scale(words))
    if quantity == "density":
        length = re.search(rf"\b(?:veh|per|1) {_PER_LANE}(km|mi|(?:100 )?m|ft)\b(?! \d)", text)
        return Unit(length and f"veh/{length[1].replace(' ', '')}", per)
    if quantity == "speed":
        return Unit(_speed_scale(text))
    return Unit(_occupancy_scale(text))


def to_product_units(scale: str, interval_s: int, vehicle_m: float | None = None) -> float:
    """The factor to veh/h, veh/km or km/h. An occupancy becomes a density."""
    if full := _FULL_OCCUPANCY.get(scale) or _FULL_IN_A_SECOND.get(scale, 0) * interval_s:
        return 1000 / full / (vehicle_m or EFFECTIVE_VEHICLE_M)
    if factor := KMH_PER.get(scale) or _PER_KM.get(scale):
        return factor
    if depends_on_interval(scale):
        return 3600 / interval_s
    return 3600 / ({"veh/h": 3600, "veh/min": 60, "veh/s": 1}.get(scale) or int(scale[4:-1]))


def depends_on_interval(scale: str) -> bool:
    return scale in ("count", "cumulative", *_FULL_IN_A_SECOND)


def _speed_scale(text: str) -> str | None:
    found = re.search(r"\b(0 1 |1 10 |tenths? (?:of )?)?(km|mi|m|ft) (?:per )?[hs]\b", text)
    if not found:
        return None
    scale = {"km": "km/h", "mi": "mph", "m": "m/s", "ft": "ft/s"}[found[2]]
    return TENTHS + scale if found[1] and TENTHS + scale in KMH_PER else scale


def _occupancy_scale(text: str) -> str | None:
    if re.search(r"\b(0 1|1 10|tenths?( of)?( a)?) percent|\bper mille\b", text):
        return "permille"
    if re.search(r"\b(0 01|1 100|hundredths?( of)?( a)?) percent", text):
        return "hundredths"
    if time := re.search(r"(?<!\d) (m )?s$", text):
        return "milliseconds" if time[1] else "seconds"
    return next((word for word in text.split() if word in (*_FULL_OCCUPANCY, "scans")), None)


def _flow_scale(text: str) -> str | None:
    if re.search(r"\b(cum|[ck]umul\w*|accumulated)\b", text):
        return "cumulative"
    # 'flow_5min' may name the interval of an hourly rate, so a period counts only after 'veh'.
    if period := re.search(rf"\b(?:veh|per) {_PER_LANE}(?:([1-9]\d*) )?(s|min|h|day)\b", text):
        seconds = int(period[1] or 1) * SECONDS_PER.get(period[2], 86_400)
        return {3600: "veh/h", 60: "veh/min", 1: "veh/s"}.get(seconds, f"veh/{seconds}s")
    if re.search(r"(?<!\d )\bh\b(?! \d)", text):
        return "veh/h"
    return (
        "count" if re.search(r"\bcount\b|\b(veh|per) interval\b|carriageway flow", text) else None
    )


def _suggested_flow_scale(words: Sequence[str]) -> str | None:
    if {"flow", "flows", "rate", "q", "intensidad", "intensity", "debit"} & set(words):
        return "veh/h"
    return "count" if {"anzahl", "comptage", "vehicles", "veh", "min"} & set(words) else None
