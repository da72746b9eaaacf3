"""What the plan buys, in plain words."""

from PySide6.QtGui import QResizeEvent

from nmi_desktop.study.output.answer import busiest_links, plain_answer
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene, last_finished
from nmi_desktop.ui.widgets.controls import note, show_note
from nmi_desktop.ui.widgets.layout import column

# A word joiner, or a line could end in the middle of veh/h/lane.
_NO_BREAK = "\u2060"


class AnswerPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.headline, self.detail, self.basis = note(role="answer"), note(role=""), note()
        self._reserved_for: object = None
        self.setLayout(column(self.headline, self.detail, self.basis, None, spacing=2))

    def draw(self, scene: Scene) -> None:
        headline, *rest = _sentences(scene) or [self._waiting(scene)]
        self.headline.setText(headline.replace("/", f"/{_NO_BREAK}").replace(" veh/", "\xa0veh/"))
        show_note(self.detail, " ".join(rest[:-1]))
        show_note(self.basis, "".join(rest[-1:]))
        self.setEnabled(not scene.stale)
        self._reserve_height((id(scene.dataset), scene.from_field, scene.units, self.font()))

    def _waiting(self, scene: Scene) -> str:
        if scene.problem or not scene.is_open:
            return ""
        return "Choosing the sensors…" if self.source.can_stop else "Press Run for the answer."

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._reserve_height(
            self._reserved_for if event.size().width() == event.oldSize().width() else None
        )

    def _reserve_height(self, subject: object) -> None:
        """It never shrinks between answers, or the plots below would jump as sentences come."""
        minimum = self.minimumHeight() if subject == self._reserved_for else 0
        self._reserved_for = subject
        if (layout := self.layout()) is not None:
            self.setFixedHeight(max(minimum, layout.totalHeightForWidth(self.width())))


def _sentences(scene: Scene) -> list[str]:
    # A model in training has its row on the scoreboard, but is no answer yet.
    if (result := last_finished(scene.results)) is None:
        return []
    if scene.from_field:
        return ["The network as estimated from the sensors' readings."]
    busiest = scene.result_of(busiest_links(result.scenario))
    return plain_answer(scene.dataset, result, busiest, scene.units)
