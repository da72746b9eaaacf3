"""The observed and the estimated network averages that a scene has to show."""

from dataclasses import replace

from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.errors import counted
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.ui import figures
from nmi_desktop.ui.plots import MfdSeries
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.theme import current_theme
from nmi_desktop.ui.words import measure_unit, result_label


def observed_mfd(scene: Scene) -> Mfd | None:
    """Over the same links as the estimates that it is scored against."""
    if scene.result and (evaluation := scene.evaluation(scene.result)):
        return evaluation.observed
    return scene.traffic.mfd if scene.has_truth else None


def mfd_estimates(scene: Scene) -> list[MfdSeries]:
    """Two or three at the most: a comparison takes the place of the first answer."""
    details, finished = scene.details, scene.finished
    if scene.from_field:
        if finished is None or details is None or details.estimate is None:
            return []
        estimate, colour = details.estimate, figures.colour_of(finished.scenario)
        return [MfdSeries(result_label(finished), colour, estimate.mfd, estimate.mfd_margin)]
    degraded = details.degraded.evaluation if details and details.degraded else None
    results = scene.results[-1:] if scene.compared or degraded else scene.results
    series = [figures.mfd_series(r, scored) for r in results if (scored := scene.evaluation(r))]
    if scene.compared and (scored := scene.evaluation(scene.compared[1])):
        compared = figures.mfd_series(scene.compared[1], scored, scene.compared[0])
        series.append(
            replace(compared, colour=compared_colour(scene, scene.compared[1]), margin=None)
        )
    if degraded:
        colour = current_theme().danger
        series.append(MfdSeries(failed_label(scene), colour, degraded.estimated, degraded.margin))
    # Two ribbons would hide each other.
    banded = [each for each in series if each.margin is not None][-1:]
    return [each if each in banded else replace(each, margin=None) for each in series]


def current_point(scene: Scene) -> tuple[float | None, float | None]:
    """Where the result on show lies among the errors against budget."""
    if scene.result is None or scene.stale:
        return None, None
    error = scene.result.error(scene.focus.measure, scene.focus.subset)
    error *= measure_unit(scene.focus.measure, scene.units).factor
    share = figures.percent_of_links(scene.dataset, len(scene.result.selection.links))
    return (share, error) if error == error else (None, None)


def compared_colour(scene: Scene, compared: Result) -> str:
    """Its method's, unless that is on show already."""
    alike = any(result.scenario.method == compared.scenario.method for result in scene.results)
    return current_theme().muted if alike else figures.colour_of(compared.scenario)


def failed_label(scene: Scene) -> str:
    return f"With {counted(len(scene.focus.failed), 'sensor')} failed"
