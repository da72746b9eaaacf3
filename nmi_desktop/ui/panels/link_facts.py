"""What there is to say about one link."""

import numpy as np

from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.errors import counted
from nmi_desktop.ui.columns import term_title
from nmi_desktop.ui.figures import candidate_links
from nmi_desktop.ui.panels.map.colourings import link_values
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.words import link_unit, method_text, region_title, volume_unit


def hover_text(scene: Scene, link: int, interval: int) -> str:
    network = scene.dataset.network
    lines = [network.label(link), _size(scene, link)]
    if (rank := _rank(scene.finished, link)) is not None:
        lines.append(f"Sensor no. {rank + 1}")
    if scene.regions is not None and (region := scene.regions.of_link[link]) >= 0:
        lines.append(region_title(scene.regions.names[region]))
    if network.volumes is not None and not np.isnan(volume := network.volumes[link]):
        lines.append(f"Volume: {number_text(volume)} {volume_unit(network)}")
    if scene.shows_time:
        quantity = scene.focus.colour_by.split("_")[1]
        unit = link_unit(quantity, scene.units)
        estimate = scene.details.estimate if scene.details else None
        for name, source in (("Observed", scene.traffic), ("Estimated", estimate)):
            if source is not None:
                value = link_values(network, source, quantity, interval)[link]
                lines.append(f"{name}: {number_text(value * unit.factor)} {unit.label}")
    return "\n".join(lines)


def explanation(scene: Scene, link: int) -> list[str]:
    """Why a sensor was chosen, or which sensor represents a link that has none."""
    network, result = scene.dataset.network, scene.finished
    lines = [_size(scene, link)]
    if not candidate_links(scene.dataset)[link]:
        return [*lines, "It has no data, so it is left out of the sums."]
    if network.link_ids[link] in scene.scenario.constraints.exclude:
        lines.append("It is excluded: no sensor may go here.")
    coverage = scene.details.coverage if scene.details else None
    if result is not None and (rank := _rank(result, link)) is not None:
        lines += sensor_summary(scene, link) + _score_terms(result, rank, scene.units)
    elif coverage is not None and (best := int(coverage.best_sensor[link])) >= 0:
        lines.append(
            f"Best sensor: {network.label(best)}, correlation {coverage.strength[link]:.2f}."
        )
    elif coverage is not None:
        lines.append("No sensor is near enough to represent it.")
    return lines


def sensor_summary(scene: Scene, link: int) -> list[str]:
    """Its rank, who chose it and what it represents. Empty for a link without a sensor."""
    if (result := scene.finished) is None or (rank := _rank(result, link)) is None:
        return []
    selection = result.selection
    phase = f" (phase {selection.phases[rank]})" if selection.phase_ends else ""
    if rank < selection.kept:
        reason = "kept because it exists already"
    elif result.scenario.sensors is not None:
        reason = "picked by hand"
    else:
        reason = f"chosen by {SELECTORS[result.scenario.selector].label}"
    lines = [f"Sensor no. {rank + 1} of {len(selection.links):,}{phase}, {reason}."]
    if scene.details and (coverage := scene.details.coverage):
        links, lane_km = coverage.represented_by(link), scene.dataset.network.lane_km
        share = lane_km[links].sum() / lane_km[candidate_links(scene.dataset)].sum()
        lines.append(f"It represents {counted(len(links), 'link')}, {share:.1%} of all lanes.")
    return lines


def _score_terms(result: Result, rank: int, units: Units) -> list[str]:
    selection, scenario = result.selection, result.scenario
    if rank < selection.kept or scenario.sensors is not None:
        return []
    lines = []
    for name, meaning in SELECTORS[scenario.selector].terms.items():
        if name in selection.terms:
            title, factor = term_title(name, units)
            value = number_text(selection.terms[name][rank] * factor)
            lines.append(f"{method_text(meaning, units)}: {value}{'%' if '(%)' in title else ''}")
    return lines


def _size(scene: Scene, link: int) -> str:
    network = scene.dataset.network
    lanes = f"{network.lanes[link]:g} lane" + ("" if network.lanes[link] == 1 else "s")
    kind = (
        network.attributes["facility_type"][link] if "facility_type" in network.attributes else ""
    )
    unit = scene.units.length
    length = f"{network.length_km[link] * unit.factor:.3g} {unit.label}"
    return ", ".join(filter(None, [length, lanes, kind]))


def _rank(result: Result | None, link: int) -> int | None:
    places = np.flatnonzero(result.selection.links == link) if result else np.empty(0)
    return int(places[0]) if len(places) else None
