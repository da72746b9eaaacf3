"""What a column holds, going by its name."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from nmi_desktop.formats.text.vocabulary import is_non_motorised, normalised_name, words
from nmi_desktop.formats.units import UNIT_WORDS

_DAILY = (
    "aadt aadtvn aadf adt aawdt aawt awdt awt adwt dtv dtvw dtvkfz dtvwkfz tmja djma imd tgm kvl "
    "dailyvolume dailytraffic dailyflow dailycount annualaveragedailytraffic averagedailytraffic "
    "allmotorvehicles etmaal"
)
_PEAK = (
    "peakhourvolume peakvolume peakhourflow peakflow phv dhv ampeak pmpeak amvolume pmvolume "
    "amvol pmvol spitzenstunde"
)
_DETECTORS = "detector det sensor loop detektor capteur detecteur spira lus"
_STATIONS = (
    "station site vds counter countpoint countsite countstation scats scatssite zaehlstelle "
    "zahlstelle messstelle zst dz poste estacion postazione telpunt meetpunt matplats tellepunkt "
    "trafikkregistreringspunkt"
)


def _numbered(nouns: str) -> str:
    """Each noun as 'siteid', 'site', 'siteno', 'idsite' and the like."""
    forms = "{}id {} {}no {}nr {}number {}nummer {}code {}key {}ref id{} nb{} codice{} codigo{}"
    return " ".join(forms.replace("{}", noun) for noun in nouns.split())


# Names without case, accents or punctuation. Where a table has several, the earliest wins.
_NAMES = {
    "link_id": "linkid link roadlinkid edgeid edge sectionid section segmentid segment linkno "
    "linknumber linknr arcid iuac identifiantarc roadid streckeid streckenid strecke kante tramo "
    "idtramo troncon tmc tmccode",
    "detector_id": " ".join(
        [_numbered(_DETECTORS), "mqname detid15 msid idelem", _numbered(_STATIONS), "sitename"]
    ),
    "id": "id id1 no nr objectid fid oid gid osmid",
    "from_node": "fromnodeid fromnode fromnodeno fromid fnode anode startnode from source u a "
    "identifiantnoeudamont iundamont",
    "to_node": "tonodeid tonode tonodeno toid tnode bnode endnode to target v b "
    "identifiantnoeudaval iundaval",
    "time": "timestamp datetime time starttime intervalstart timestart begin start periodstart "
    "timeperiod timeofday zeitstempel zeitpunkt datumzeit datumuhrzeit zeit uhrzeit "
    "messungdatzeit horodatage dateetheuredecomptage dateheure t1h heure fechahora hora tijd ora "
    "timeint interval period measurementtstamp 5minutes hour hourofday starthour hourbeginning "
    "hourstarting hourfrom stunde uur timme hh hr minute minutes seconds "
    "t indexlevel0",
    "date": "date countdate dayofmonth mdate dayrecord day datum dato tag dag fecha jour data "
    "dia giorno dd d",
    "year": "year yr yyyy yy yearrecord jahr annee ano anno jaar ar",
    "month": "month monthrecord monat mois mes mese maand manad maned mo m mm",
    "half_day": "ampm amorpm halfday halfofday half meridiem tageshalfte tageshaelfte",
    "end_time": "endtime intervalend timeend periodend timeperiodending hourending end",
    "flow": "flow flows flowrate trafficflow sumvolume volume volumes "
    "trafficvolume vol count counts "
    "vehiclecount vehcount trafficcount vehicles nveh nvehcontrib q qkfz vph intensity "
    "carriagewayflow verkehrsstarke verkehrsstaerke verkehrsmenge fluss anzahl anzahlfahrzeuge "
    "anzfahrzeuge debit comptage intensidad flujo volumen intensiteit flusso fluxo kfz "
    "allmotorvehicles motorvehicles numberofvehicles fahrzeuge trafikkmengde antal antalfordon "
    "aantal aantalvoertuigen vehicules nbvehicules vehiculos veicoli transiti conteggio aforo "
    "dailyvolume dailycount",
    "density": "density densities lanedensity trafficdensity dichte verkehrsdichte densite "
    "densidad densita dichtheid k",
    "speed": "speed speeds speedvalue velocity harmonicmeanspeed geschwindigkeit vkfz vitesse "
    "velocidad vmed snelheid velocita mph kph kmh v",
    "occupancy": "occupancy occ occupancyrate belegung belegungsgrad tauxdoccupation "
    "tauxoccupation occupation ocupacion occupazione bezetting",
    "value": "value wert valeur valor",
    "volume": f"{_DAILY} {_PEAK} obsvolume refvolume assignedvolume totflow totvol",
    "volume_ab": "abaadt aadtab abadt abflow abvolume abvol volumeab volab flowab pceab",
    "volume_ba": "baaadt aadtba baadt baflow bavolume bavol volumeba volba flowba pceba",
    "lane": "lane laneid laneno lanenumber laneindex lanecode travellane laneoftravel "
    "fahrstreifen spur voie carril corsia rijstrook felt",
    "vehicle_class": "vehicleclass vehicletype vehclass vehtype vclass vtype mode travelmode "
    "fahrzeugart fahrzeugklasse",
    "observed": "observed isobserved pctobserved percentobserved valid isvalid",
    "missing": "ismissing imputed isimputed error",
    "lanes": "lanes numlanes nlanes numberoflanes nblanes nolanes lanecount throughlanes "
    "thrulanes spuren fahrstreifenanzahl voies nbvoies carriles rijstroken corsie",
    "lanes_ab": "ablanes lanesab ablane lanesforward ftlanes lanesft",
    "lanes_ba": "balanes lanesba balane lanesbackward tflanes lanestf",
    "one_way": "oneway isoneway directed dirtravel onewaydir trafdir directionality rijrichtng "
    "einbahn sensunique",
    "two_way": "twoway istwoway bidirectional",
    "direction": "direction dir directionoftravel diroftravel traveldirection traveldir "
    "trafficdirection trafficdirectionseq directionname directioncode heading bearing richtung "
    "fahrtrichtung ri sens sentido direzione richting rijrichting retning riktning suunta kierunek",
    "length": "length linklength len distance dist lange laenge longueur lengte lunghezza miles",
    "name": "name roadname streetname street road stname fullname strasse libelle nom nombre",
    "geometry": "geometry wkt geom thegeom wktgeom geoshape shape geometrie geopoint2d geopoint "
    "coordinates location",
    "x": "longitude lon lng long xcoord x easting langengrad laengengrad longitud langewgs84 "
    "laengewgs84 nblongitude startlongitude startlon startx longitudine ekoord "
    "koorwgs84e",
    "y": "latitude lat ycoord y northing breitengrad latitud breitewgs84 nblatitude startlatitude "
    "startlat starty latitudine nkoord koorwgs84n",
    "end_x": "endlongitude endlon endx",
    "end_y": "endlatitude endlat endy",
    "route": "fwy freeway route corridor",
    "milepost": "abspm milepost postmile chainage",
    "lane_type": "lanetype type",
}
_ALIASES = {role: names.split() for role, names in _NAMES.items()}
_KNOWN = {name for names in _ALIASES.values() for name in names}
# These have no role, but help to find the header of the smaller tables.
_KNOWN |= {"datasetname", "longlength", "crs", "nodeid", "geometryid", "iblinkid", "oblinkid"}
_KNOWN |= {"cost", "subset", "rank"}
_FILLERS = {"avg", "average", "mean", "total", "measured", "mittlere", "utc", "local", "wgs", "84"}
_FILLERS |= {"mq", "det"}
_OTHER_STATISTICS = {"max", "maximum", "minimum", "percentile", "85", "std", "sd", "limit", "free"}

_YEAR = re.compile(r"(?<!\d)(?:19|20)?\d\d(?!\d)")

ROLES = tuple(_NAMES)
ID_ROLES = frozenset({"link_id", "detector_id", "id"})
# Any of these tells where a row was measured.
SITE_ROLES = ID_ROLES | {"from_node", "geometry", "x"}
TIME_ROLES = frozenset({"time", "date", "end_time"})
QUANTITIES = ("flow", "density", "speed", "occupancy")


def is_qualified(heading: str) -> bool:
    """'Volume (bikes)' is no flow of cars, and 'Speed (85th percentile)' no mean speed."""
    if base_name(heading) is None:
        return False
    in_brackets = words("".join(re.findall(r"[(\[].*", heading)))
    return is_non_motorised(heading) or not _OTHER_STATISTICS.isdisjoint(in_brackets)


@lru_cache(maxsize=4096)
def base_name(heading: str) -> str | None:
    """The known name that a heading starts with, if nothing but a unit follows it."""
    if len(heading) > 80:
        return None
    if (whole := normalised_name(heading)) in _KNOWN:
        return whole
    parts = words(re.sub(r"[(\[].*[)\]]", " ", heading))
    for kept in (parts, [part for part in parts if part not in _FILLERS]):
        for end in range(len(kept), 0, -1):
            name = "".join(kept[:end])
            # 'K_KFZ' rates a count, and is no density in vehicles.
            is_flag = name == "k" and kept[end:] == ["kfz"]
            if name in _KNOWN and _is_unit(kept[end:]) and not is_flag:
                return name
    if (undated := normalised_name(_YEAR.sub("", heading))) in _ALIASES["volume"]:
        return undated
    # 'hourly_volume', 'link flow'
    if len(parts) > 1 and parts[0] in ("hourly", "link") and quantity_named(parts[1]):
        return base_name(" ".join(parts[1:]))
    return None


def _is_unit(parts: list[str]) -> bool:
    """A bare number is no unit: 'link 12' and 'flow_2' name something else."""
    return all(p in UNIT_WORDS or p.isdigit() for p in parts) and not "".join(parts[-1:]).isdigit()


def columns_for(header: Sequence[str], role: str) -> list[int]:
    """The columns that could play a role, the likeliest first."""
    bases = [base_name(name) if len(name) > 1 or role == "time" else None for name in header]
    return _ranked(bases, role)


def _ranked(bases: Sequence[str | None], role: str) -> list[int]:
    names = _ALIASES[role]
    ranked = sorted(
        (names.index(base), at) for at, base in enumerate(bases) if base and base in names
    )
    return [at for _, at in ranked]


def find_roles(header: Sequence[str], chosen: Mapping[str, str] | None = None) -> dict[str, int]:
    """Role to column. `chosen` overrides the guesses wherever the table has that column."""
    bases = [None if is_qualified(heading) else base_name(heading) for heading in header]
    found = {role: ranked[0] for role in ROLES if (ranked := _ranked(bases, role))}
    if "volume" in found:
        # Of AADT_2019 and AADT_2023, the later.
        alike = [at for at, base in enumerate(bases) if base == bases[found["volume"]]]
        found["volume"] = max(alike, key=lambda at: _YEAR.findall(header[at]) or ["now"])
    # One letter names a node only in a pair: (u, v) or (a, b).
    if "from_node" not in found or "to_node" not in found:
        found = {role: at for role, at in found.items() if not role.endswith("_node")}
    elif found.get("speed") == found["to_node"]:
        del found["speed"]
    # A year, a month or a 'D' means a date only with the other two.
    if not {"year", "month", "date"} <= found.keys():
        found = {
            r: at
            for r, at in found.items()
            if r not in ("year", "month") and bases[at] not in ("d", "dd")
        }
    plain = [normalised_name(heading) for heading in header] if chosen else []
    for role, name in (chosen or {}).items():
        if not name:
            found.pop(role, None)
        elif name in header or normalised_name(name) in plain:
            at = header.index(name) if name in header else plain.index(normalised_name(name))
            found = {other: place for other, place in found.items() if place != at} | {role: at}
    return found


def names_a_station(heading: str) -> bool:
    """As opposed to one of its detectors."""
    return base_name(heading) in _numbered(_STATIONS).split()


def period_named(heading: str) -> str | None:
    """Whether a column of volumes is of a 'day' or an 'hour'."""
    base, tokens = base_name(heading) or "", set(words(heading))
    if base in _DAILY.split() or "adt" in base or tokens & {"aadt", "adt", "dtv", "day", "daily"}:
        return "day"
    is_hourly = base in _PEAK.split() or tokens & {"peak", "hour", "hourly", "h", "vph", "am", "pm"}
    return "hour" if is_hourly else None


def quantity_of(heading: str) -> str | None:
    """The quantity in a column of this name."""
    base = base_name(heading)
    named = next((quantity for quantity in QUANTITIES if base in _ALIASES[quantity]), None)
    return None if named is None or is_qualified(heading) else named


def quantity_named(text: str) -> str | None:
    """The one quantity that a file's name or a title speaks of."""
    tokens = {word for word in words(text) if len(word) > 1} - {"kfz"}
    named = [quantity for quantity in QUANTITIES if tokens & set(_ALIASES[quantity])]
    return named[0] if len(named) == 1 else None
