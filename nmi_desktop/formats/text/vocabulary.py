"""The words that headings and cells use for vehicles, directions and totals, in many languages."""

import re
import unicodedata
from collections.abc import Sequence

_NON_MOTORISED = re.compile(
    r"(e|push|cargo)?bikes?|bicycles?|cyclists?|cycles|cycling|pedal(cycles?)?|pcl|nmu|e?scooters?"
    r"|peds?|pedestrians?|walk(ers?|ing)|footfall|ciclistas?|fotgjengere|fotgangare|rad"
    r"|(fahr)?rad(er|verkehr|fahrer|fahrende|zahl\w+)|fahrrad\w*|fuss(ganger|gaenger|verkehr)\w*"
    r"|velos?|cyclistes?|pietons?|bici|bicicletas?|biciclette|peatones|pedoni|fiets\w*|voetgangers?"
    r"|sykkel|syklister|cykel|cyklar"
)
_MOTOR = re.compile(
    r"(passenger)?cars?(andtaxis)?|taxis?|(singleunit|articulated|light|heavy)?trucks?|vans?"
    r"|busesandcoaches|[hlo]gvs?\d?|pkw|lkw|lfw|lzg|kfz|autos?|krad|vl|pl|class\d\d?"
    r"|motor(cycles?|bikes?|vehicles?|rad)?|(lights?|mediums?|heavy|heavies)(vehicles?)?"
    r"|mcl?|psvs?|(mini)?bus(es)?|coach(es)?|lorry|lorries|mopeds?|pickups?|suvs?|semis?|sattelzug"
    r"|twowheeledmotorvehicles|(pkw|lkw)(mit)?(a|anhanger)|motos?|camions?|voitures?"
)
# A part of other patterns, each of which adds the words that mean a total in its own place.
TOTAL = "total[est]?|totaal|sum|summ[ae]|(?:ins)?gesamt"
_TOTAL_LABEL = re.compile(rf"{TOTAL}|total\w+|alle?|tous|toutes|both|beide")
_COMPASS = re.compile(r"[nsew]b?|(north|south|east|west)(bound)?|(in|out)bound")


def words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).replace("%", " percent ")
    if not spaced.isascii():
        spaced = "".join(
            c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
        )
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def normalised_name(text: str) -> str:
    return "".join(words(text))


def is_non_motorised(text: str) -> bool:
    """Whether a name speaks of cyclists or pedestrians, and not of cars as well."""
    tokens = words(text)
    has_cars = {"car", "cars", "kfz", "auto", "motor", "no", "without", "excl", "lane", "lanes"}
    # Beside other words, a cycle may be a signal's, and a walk or a foot part of a place's name.
    if tokens in (["cycle"], ["walk"], ["foot"]) or "".join(tokens).startswith("nonmotor"):
        return True
    return any(map(_NON_MOTORISED.fullmatch, tokens)) and has_cars.isdisjoint(tokens)


def is_motor_class(label: str) -> bool:
    return bool(_MOTOR.fullmatch(normalised_name(label)))


def are_compass_points(texts: Sequence[str]) -> bool:
    return all(_COMPASS.fullmatch(normalised_name(text)) for text in texts)


def is_total_label(label: str) -> bool:
    return any(map(_TOTAL_LABEL.fullmatch, words(label)[:1]))
