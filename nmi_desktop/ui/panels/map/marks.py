"""The markers and highlights that the map shows for a scene."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.regions import NO_REGION, Regions
from nmi_desktop.ui import figures
from nmi_desktop.ui.map import RegionColouring, SensorGroup
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.words import region_title

NO_LINKS = np.empty(0, dtype=int)


def sensor_groups(scene: Scene, revealed: float = 1.0) -> list[SensorGroup]:
    """`revealed` is the share of the sensors to show, in their order of selection."""
    if scene.selection is None:
        return []
    links, result = scene.selection.links, scene.finished
    if revealed < 1:
        shown = replace(scene.selection, links=links[: int(revealed * len(links))])
        return [replace(group, numbers=None) for group in figures.sensor_groups(shown)]
    if scene.compared is not None:
        theirs = scene.compared[1].selection.links
        groups = [
            SensorGroup("Dropped", np.setdiff1d(theirs, links), "dropped"),
            SensorGroup("In both", np.intersect1d(links, theirs), "shared"),
            SensorGroup("Added", np.setdiff1d(links, theirs), "added"),
        ]
    elif scene.focus.tab == "stress" and result is not None and result.stress is not None:
        costs = np.maximum(result.stress.increases(result.stress.subset), 0)
        groups = [SensorGroup("Size: cost of loss", links, sizes=costs)]
    else:
        groups = figures.sensor_groups(scene.selection)
    field = scene.details.field if scene.details else None
    flagged = [flag.link for flag in field.flags] if field else []
    return [
        *groups,
        SensorGroup("Flagged", flagged, "flagged"),
        SensorGroup("Failed", sorted(scene.focus.failed), "failed"),
        SensorGroup("Best replacement", _replacements(scene), "replacement"),
    ]


def region_colouring(scene: Scene) -> RegionColouring | None:
    regions = scene.regions
    if regions is None:
        return None
    # The regions fade where the markers' colours or sizes carry information.
    is_coded = scene.scenario.phases or scene.compared or scene.focus.tab == "stress"
    fades = is_coded and scene.focus.tab != "regions"
    return _region_colouring(regions, NO_REGION if fades else scene.region)


@lru_cache(maxsize=1)
def _region_colouring(regions: Regions, chosen: int | None) -> RegionColouring:
    """The same object while nothing changes, so that the roads are not drawn again."""
    return RegionColouring([*map(region_title, regions.names)], regions.of_link, chosen)


def related_links(scene: Scene) -> tuple[Ints, str]:
    """For a selected sensor the links it represents; for another link, its best sensor."""
    link, coverage = scene.focus.link, scene.details.coverage if scene.details else None
    if link is None or coverage is None or coverage.best_sensor[link] < 0:
        return NO_LINKS, ""
    if coverage.best_sensor[link] == link:
        return coverage.represented_by(link), "Links it represents"
    return coverage.best_sensor[[link]], "Its best sensor"


def _replacements(scene: Scene) -> Ints:
    result, focus = scene.finished, scene.focus
    if result is None or result.stress is None:
        return NO_LINKS
    lost = [
        *focus.failed,
        *([focus.link] if focus.tab == "stress" and focus.link is not None else []),
    ]
    best = result.stress.replacements[np.isin(result.selection.links, lost)]
    return np.unique(best[best >= 0])
