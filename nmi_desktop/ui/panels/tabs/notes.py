"""What the user should know about the data, the run and the field readings."""

from PySide6.QtWidgets import QPlainTextEdit

from nmi_desktop.study.runs.notes import notes_on
from nmi_desktop.traffic.messages import in_units
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.layout import column
from nmi_desktop.ui.words import data_facts


def notes_of(scene: Scene) -> list[str]:
    if scene.from_field:
        field = scene.details.field if scene.details else None
        label = scene.dataset.network.label
        flags = (
            [f"Sensor {label(f.link)} is {f.kind}. {f.message}" for f in field.flags]
            if field
            else []
        )
        return [*flags, *(field.notes if field else ())]
    of_result = notes_on(scene.dataset, scene.finished) if scene.finished else ()
    return [*of_result, *scene.dataset.test_warnings, *scene.dataset.warnings]


class NotesPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.text = QPlainTextEdit(readOnly=True)
        self.setLayout(column(self.text))

    def draw(self, scene: Scene) -> None:
        lines = [f"• {in_units(line, scene.units)}" for line in notes_of(scene)]
        text = "\n".join([*lines, data_facts(scene.dataset, scene.units)] if scene.is_open else [])
        if text != self.text.toPlainText():
            self.text.setPlainText(text)
