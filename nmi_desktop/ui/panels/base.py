"""What every panel is."""

from dataclasses import dataclass

from PySide6.QtCore import Slot
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from nmi_desktop.ui.commands import Commands
from nmi_desktop.ui.crash import errors_reported
from nmi_desktop.ui.state.scene import Scene, SceneSource


@dataclass(frozen=True)
class PanelContext:
    source: SceneSource
    commands: Commands


class Panel(QWidget):
    """Draws the scene while visible, and catches up when it is shown."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__()
        self.source, self.commands = context.source, context.commands
        self.source.changed.connect(self.refresh)
        self._last_inputs: tuple[object, ...] | None = None

    @property
    def scene(self) -> Scene:
        return self.source.scene

    def draw(self, scene: Scene) -> None:
        raise NotImplementedError

    def inputs_changed(self, *inputs: object) -> bool:
        """Whether they differ from the last call's. For the one slow part of `draw`."""
        last, self._last_inputs = self._last_inputs, inputs
        return inputs != last

    @Slot()
    def refresh(self) -> None:
        if self.isVisible():
            self.draw(self.scene)

    def showEvent(self, event: QShowEvent) -> None:
        with errors_reported():
            self.draw(self.scene)
