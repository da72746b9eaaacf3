"""Play and step through the day."""

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Slot
from PySide6.QtWidgets import QSlider

from nmi_desktop.ui.panels.widgets import Panel, button, note, row
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session

_FRAME_MS = 100


class TimeBar(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.play_button = button("Play", "Play the traffic on the map (Ctrl+P)")
        self.play_button.setCheckable(True)
        self.play_button.setMinimumWidth(self.fontMetrics().horizontalAdvance("Pause") + 30)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.clock = note(role="heading", wrap=False)
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._advance)
        self.play_button.toggled.connect(self._play)
        self.slider.valueChanged.connect(session.go_to_interval)
        session.interval_changed.connect(self.refresh)
        session.document.opened.connect(self.pause)
        self.setLayout(row(self.play_button, (self.slider, 1), self.clock))

    def draw(self, scene: Scene) -> None:
        self.setEnabled(scene.traffic.has_traffic)
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(max(len(scene.traffic.times) - 1, 0))
            self.slider.setValue(self.session.interval)
        self.clock.setText(
            scene.traffic.clock_labels[self.session.interval] if self.isEnabled() else ""
        )
        if not scene.shows_time:
            self.pause()

    @Slot()
    def pause(self) -> None:
        self.play_button.setChecked(False)

    @Slot(bool)
    def _play(self, playing: bool) -> None:
        self.play_button.setText("Pause" if playing else "Play")
        if playing:
            at_end = self.session.interval >= len(self.session.scene.traffic.times) - 1
            self.session.go_to_interval(0 if at_end else self.session.interval)
            self._timer.start()
        else:
            self._timer.stop()

    @Slot()
    def _advance(self) -> None:
        if self.session.interval + 1 < len(self.session.scene.traffic.times):
            self.session.go_to_interval(self.session.interval + 1)
        else:
            self.pause()
