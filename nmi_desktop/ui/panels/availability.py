"""Why a command cannot be used just now. Whatever is greyed out gives its reason."""

from nmi_desktop.study.plan.levels import why_unavailable
from nmi_desktop.ui.state.scene import Scene

_ALWAYS = (
    *("open", "import", "open_project", "demo", "quit", "about", "dark", "us_units"),
    *("present", "reset_layout", "cluster", "stop", "show_map"),
)
_NEED_RESULT = (
    *("export", "export_points", "export_states", "export_all", "export_sweep", "report"),
    "stress",
)
_NEED_NMI = ("sensitivity", "show_sensitivity", "tune")


def why_not(scene: Scene, command: str) -> str:
    """Empty if it can be used."""
    if command in _ALWAYS:
        return ""
    if command in ("presentation_previous", "presentation_next", "end_presentation"):
        return "" if scene.preferences.presenting else "This is for presentations."
    if not scene.is_open:
        return "Open a network first."
    if command in _NEED_RESULT and scene.finished is None:
        return "The current settings have no result yet."
    if command in _NEED_NMI:
        return why_unavailable(scene.dataset, "nmi") or ""
    no_time = not scene.traffic.has_traffic, "There is no traffic over time."
    applies, reason = {
        "play": no_time,
        "export_states": no_time,
        "stress": (not scene.has_truth, "That needs traffic on all links to score on."),
        "keep_best": (scene.running.training is None, "No model is being trained."),
        "undo": (not scene.can_undo, "There is nothing to undo."),
        "redo": (not scene.can_redo, "There is nothing to redo."),
        "delete": (len(scene.scenarios) == 1, "This is the only scenario."),
        "previous": (scene.current == 0, "This is the first scenario."),
        "next": (scene.current == len(scene.scenarios) - 1, "This is the last scenario."),
        "remove_test_days": (not scene.dataset.has_test_days, "No days are only tested on."),
        "remove_layers": (not scene.backdrops, "There are no background layers."),
        "basemap": (scene.dataset.network.crs is None, "The network's place on Earth is unknown."),
    }.get(command, (False, ""))
    return reason if applies else ""
