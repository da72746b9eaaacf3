"""Choosing what the plots cover: a day, the typical one, or all."""

from PySide6.QtCore import Slot

from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.focus import ALL_DAYS, ONE_DAY, TYPICAL_DAY
from nmi_desktop.ui.state.period import weekdays
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import Dropdown, note
from nmi_desktop.ui.widgets.layout import row


class PeriodChooser(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.period = Dropdown(
            tip="What the plots cover. The Days tab has a calendar."
        ).shrinkable()
        self.period.setMaxVisibleItems(16)
        self.period.setStyleSheet("QComboBox { combobox-popup: 0; }")
        self.period.activated.connect(self._chosen)
        self.setLayout(row(note("Show", wrap=False), (self.period, 1)))

    def draw(self, scene: Scene) -> None:
        traffic, period = scene.traffic, scene.focus.period
        typical = "Typical weekday" if weekdays(traffic).any() else "Average day"
        labels = {
            TYPICAL_DAY: typical + (", of those scored" if scene.subset_mask is not None else "")
        }
        labels[ALL_DAYS] = "All days"
        shows_use = scene.result is not None and scene.has_truth
        for number, day in enumerate(traffic.days):
            use = "held out" if scene.held_out_days[number] else "training"
            use = "only tested on" if day.test_only else use
            labels[str(number)] = f"{day.name} ({use})" if shows_use else day.name
        self.period.set_options(labels, str(scene.day_number) if period == ONE_DAY else period)

    @Slot()
    def _chosen(self) -> None:
        if (key := self.period.key).isdigit():
            self.commands.view.go_to_day(int(key))
        else:
            self.commands.view.set_focus(period=key)
