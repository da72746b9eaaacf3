"""Play and step through the day on show."""

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Slot
from PySide6.QtWidgets import QSlider

from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import IconButton, note, set_disabled_reason
from nmi_desktop.ui.widgets.layout import row

_FRAME_MS = 100
# A day of few intervals still takes this long to play.
_MIN_DAY_MS = 10_000


class TimeBar(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.play_button = IconButton("play", "Play or pause the traffic on the map (Ctrl+P)")
        self.play_button.setCheckable(True)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setToolTip("The time that the map shows")
        self.clock = note(role="heading", wrap=False)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)
        self.play_button.toggled.connect(self._play)
        self.slider.valueChanged.connect(self.commands.view.go_to_interval)
        self.source.interval_changed.connect(self.refresh)
        self.setLayout(row(self.play_button, (self.slider, 1), self.clock))

    def draw(self, scene: Scene) -> None:
        traffic, day, interval = scene.traffic, scene.day, self.source.interval
        no_time = "" if traffic.has_traffic else "There is no traffic over time to play."
        set_disabled_reason(no_time, self.play_button, self.slider)
        with QSignalBlocker(self.slider):
            self.slider.setRange(day.start, max(day.stop - 1, 0))
            self.slider.setValue(interval)
        self.clock.setText("" if no_time else traffic.clock_labels[interval].rpartition(" ")[2])
        if not scene.shows_time:
            self.pause()

    @Slot()
    def pause(self) -> None:
        self.play_button.setChecked(False)

    @Slot(bool)
    def _play(self, playing: bool) -> None:
        self.play_button.show_icon("pause" if playing else "play")
        if playing:
            day, now = self.scene.day, self.source.interval
            self.commands.view.go_to_interval(now if now + 1 < day.stop else day.start)
            self._timer.start(max(_FRAME_MS, _MIN_DAY_MS // max(day.stop - day.start, 20)))
        else:
            self._timer.stop()

    @Slot()
    def _advance(self) -> None:
        if (following := self.source.interval + 1) < self.scene.day.stop:
            self.commands.view.go_to_interval(following)
        else:
            self.pause()
