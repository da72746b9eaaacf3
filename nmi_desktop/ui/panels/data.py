"""What level the data is at, what that rules out, and what more of it would buy."""

from PySide6.QtWidgets import QWidget

from nmi_desktop.study.plan.levels import describe_level
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import button, note, set_disabled_reason, show_note
from nmi_desktop.ui.widgets.layout import column, scrolling
from nmi_desktop.ui.words import data_facts


class DataPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.level, self.facts, self.credit = note(role="answer"), note(role=""), note()
        self.unavailable, self.more = note(role=""), note(role="")
        self._headings = note("Not available", "heading"), note("More data would buy", "heading")
        self.add_button = button("Add traffic…", "A folder with more days of this network")
        self.readings_button = button(
            "Field readings…", "Estimate the network from its sensors' readings"
        )
        self.add_button.clicked.connect(self.commands.traffic.days_from_folder)
        self.readings_button.clicked.connect(self.commands.traffic.readings_from_folder)
        content = QWidget()
        texts = (
            self.level,
            self.facts,
            self.credit,
            self._headings[0],
            self.unavailable,
            self._headings[1],
            self.more,
        )
        content.setLayout(column(*texts, self.add_button, self.readings_button, None, margin=7))
        self.setLayout(column(scrolling(content)))

    def draw(self, scene: Scene) -> None:
        level, is_open = describe_level(scene.dataset), scene.is_open
        self.level.setText(level.name if is_open else "Nothing is open")
        show_note(self.facts, data_facts(scene.dataset, scene.units) if is_open else "")
        show_note(self.credit, scene.dataset.network.credit)
        texts = {self.unavailable: level.unavailable, self.more: level.more_data_buys}
        for heading, (label, text) in zip(self._headings, texts.items(), strict=True):
            show_note(label, text if is_open else "")
            heading.setVisible(bool(text) and is_open)
        set_disabled_reason(
            "" if is_open else "Open a network first.", self.add_button, self.readings_button
        )
