"""Where a network lies and how long its links are, with each checked against the other."""

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.shapes import Shapes, within_degrees
from nmi_desktop.formats.units import KM_PER, LENGTH_NAMES
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.projection import WGS84, local_crs, reproject

# Stated over drawn length, for the median link. Roads wind more than their drawings do.
_AGREES = (0.75, 1.45)
_FITS_EXACTLY = (0.93, 1.15)
SHORTEST_KM = 0.001


def resolve_crs(
    name: str, shapes: Shapes, stated: str | None, lengths: Floats, context: ImportContext
) -> str | None:
    """None stands for plain coordinates. `lengths` are the stated ones, in any unit."""
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{name} has coordinates that are not numbers. Correct them.")
    if chosen := context.chosen("crs"):
        if chosen.lower() == "none":
            return None
        if crs := _usable(chosen, shapes):
            return crs
        raise NeedsChoice(
            f"'{chosen}' is not a coordinate system that the coordinates of {name} fit. "
            "Give a code like EPSG:32616, or 'none'.",
            "crs",
        )
    if stated and (crs := _usable(stated, shapes)):
        return str(context.choose("crs", crs))
    problem = f"{name} states no coordinate system"
    if stated:
        problem = f"{name} states the coordinate system '{stated[:60]}', which does not fit it"
    if _looks_like_degrees(shapes, lengths):
        context.assume("crs", WGS84, f"{problem}. It was read as longitude and latitude.")
        return WGS84
    context.assume(
        "crs",
        "none",
        f"{problem}, so it is drawn in plain coordinates and exports have no place on the globe.",
    )
    return None


def in_metres(shapes: Shapes, crs: str) -> Shapes:
    return reproject(shapes, crs, local_crs(shapes, crs))


def _usable(text: str, shapes: Shapes) -> str | None:
    name = f"EPSG:{text}" if text.isdigit() else text
    corners = shapely.points(shapely.total_bounds(shapes).reshape(2, 2))
    try:
        crs = CRS.from_user_input(name)
        fits = within_degrees(reproject(np.asarray(corners), name, WGS84))
    except ProjError:
        return None
    if crs.is_projected and within_degrees(shapes) and shapely.distance(*corners) < 5:
        return None
    return name if fits else None


def _looks_like_degrees(shapes: Shapes, lengths: Floats) -> bool:
    west, south, east, north = shapely.total_bounds(shapes)
    near_origin = max(abs(west), abs(south)) < 0.5
    if not within_degrees(shapes) or near_origin or max(east - west, north - south) > 15:
        return False
    drawn = shapely.length(in_metres(shapes, WGS84)) / 1000
    ratio = median_ratio(lengths, drawn)
    return bool(np.median(drawn) < 20 if ratio is None else _unit_that_fits(ratio, _AGREES))


def median_ratio(stated: Floats, drawn: Floats) -> float | None:
    both = (stated > 0) & (drawn > 0)
    return float(np.median(stated[both] / drawn[both])) if both.any() else None


def _unit_that_fits(ratio: float, within: tuple[float, float]) -> str | None:
    unit = min(KM_PER, key=lambda unit: abs(np.log(ratio * KM_PER[unit] / 1.05)))
    return unit if within[0] <= ratio * KM_PER[unit] <= within[1] else None


def resolve_lengths(
    name: str,
    ids: list[str],
    shapes: Shapes,
    crs: str | None,
    stated: Floats,
    unit: str | None,
    context: ImportContext,
) -> Floats:
    """Lengths in km: the stated ones, and measured ones where `stated` is NaN or zero."""
    given = stated > 0
    drawn = shapely.length(shapes) if crs is None else shapely.length(in_metres(shapes, crs)) / 1000
    ratio = median_ratio(stated, drawn)
    if not given.any():
        if crs is None:
            sentence = f"{name} has no lengths, so its coordinates were taken to be metres."
            drawn = drawn * KM_PER[context.assume("length_unit", "m", sentence)]
        else:
            context.warn(f"{name} has no lengths, so they were measured on the map.")
        return np.asarray(np.maximum(drawn, SHORTEST_KM))
    if context.choices.length_unit:
        unit = context.choices.length_unit
    elif crs is None or ratio is None:
        unit = _unit_without_map(name, float(np.median(stated[given])), ratio, unit, context)
    else:
        unit = _unit_from_map(name, ratio, unit, context)
    context.choose("length_unit", unit)
    if context.us_units is None:
        context.us_units = unit in ("mi", "ft")
    length_km = stated * KM_PER[unit]
    if crs is None:
        drawn = drawn * (ratio or 0) * KM_PER[unit]
    _report_disagreement(name, ids, length_km, drawn, context)
    if not given.all():
        lacking = [ids[at] for at in np.flatnonzero(~given)]
        context.warn(
            f"{name} has no length for {counted(len(lacking), 'link')} ({name_some(lacking)}), "
            "so these were measured on the map."
        )
    return np.where(given, length_km, np.maximum(drawn, SHORTEST_KM))


def _unit_from_map(name: str, ratio: float, stated: str | None, context: ImportContext) -> str:
    if stated is None:
        unit = _unit_that_fits(ratio, _AGREES)
        if unit is None:
            raise NeedsChoice(
                f"{name} names no unit for its lengths, and none agrees with the geometry.",
                "length_unit",
            )
        sentence = f"{name} names no unit for its lengths; the geometry shows {LENGTH_NAMES[unit]}."
        return str(context.assume("length_unit", unit, sentence))
    off_by = ratio * KM_PER[stated]
    unit = _unit_that_fits(ratio, _FITS_EXACTLY if 0.4 < off_by < 2.5 else _AGREES)
    if unit is None or unit == stated:
        return stated
    sentence = (
        f"{name} says its lengths are in {LENGTH_NAMES[stated]}, but they disagree with the "
        f"geometry, which shows {LENGTH_NAMES[unit]}. They were read as {LENGTH_NAMES[unit]}."
    )
    return str(context.assume("length_unit", unit, sentence))


def _unit_without_map(
    name: str, usual: float, ratio: float | None, stated: str | None, context: ImportContext
) -> str:
    if stated and 0.002 < usual * KM_PER[stated] < 40:
        return stated
    # Plain coordinates are in metres or feet as a rule, which narrows the unit down.
    unit = None
    if ratio is not None and stated is None:
        unit = _unit_that_fits(ratio * 1000, _FITS_EXACTLY)
        unit = unit or ("mi" if _FITS_EXACTLY[0] < ratio * 5280 < _FITS_EXACTLY[1] else None)
    if unit is None or not 0.002 < usual * KM_PER[unit] < 40:
        fault = f"cannot be {LENGTH_NAMES[stated]}" if stated else "have no unit"
        raise NeedsChoice(
            f"The lengths in {name} are typically {usual:g} and {fault}, and there is no "
            "coordinate system to check them against.",
            "length_unit",
        )
    sentence = f"{name} names no unit for its lengths. They were read as {LENGTH_NAMES[unit]}."
    return str(context.assume("length_unit", unit, sentence))


def _report_disagreement(
    name: str, ids: list[str], stated: Floats, drawn: Floats, context: ImportContext
) -> None:
    ratio = median_ratio(stated, drawn)
    if ratio is not None and not _AGREES[0] <= ratio <= _AGREES[1]:
        context.warn(
            f"{name}: the stated lengths disagree with the geometry, being typically {ratio:.3g} "
            "times as long. The stated lengths were used; check their unit."
        )
        return
    # Models end a link at its stop line and draw it to the node, so only gross errors count.
    too_short = (stated > 0) & (drawn > np.minimum(2 * stated + 0.6, 8 * stated + 0.05))
    too_long = (drawn > 0) & (stated > 4 * drawn) & (stated - drawn > 1)
    if odd := [ids[at] for at in np.flatnonzero(too_short | too_long)]:
        context.warn(
            f"{name}: the stated length disagrees with the geometry on {counted(len(odd), 'link')} "
            f"({name_some(odd)}). The stated lengths were used."
        )
