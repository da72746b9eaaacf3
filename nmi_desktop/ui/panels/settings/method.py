"""The selector and the reconstructor."""

from PySide6.QtCore import Slot

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.plan.levels import why_unavailable
from nmi_desktop.study.plan.scenario import HAND_PICKED, NO_RECONSTRUCTOR
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import Dropdown, note
from nmi_desktop.ui.widgets.layout import column, labelled
from nmi_desktop.ui.words import method_text


class MethodSettings(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        selectors = {name: selector.label for name, selector in SELECTORS.items()}
        self.selector = Dropdown(
            {**selectors, HAND_PICKED: "Hand-picked"}, "How sensors are chosen"
        )
        self.reconstructor = Dropdown(
            tip="How the other links are estimated. A quick method always answers first."
        )
        self.selector_note, self.reconstructor_note = note(), note()
        self.selector.activated.connect(self._selector_chosen)
        self.reconstructor.activated.connect(self._reconstructor_chosen)
        selecting = labelled("Select by", self.selector), self.selector_note
        estimating = labelled("Estimate by", self.reconstructor), self.reconstructor_note
        self.setLayout(column(*selecting, *estimating))

    def draw(self, scene: Scene) -> None:
        scenario = scene.scenario
        selector, reconstructor = scenario.method
        self.selector.set_key(selector)
        labels = {name: method.label for name, method in RECONSTRUCTORS.items()}
        if reconstructor == NO_RECONSTRUCTOR:
            labels[NO_RECONSTRUCTOR] = "None"
        self.reconstructor.set_options(labels, reconstructor)
        for dropdown, names in ((self.selector, SELECTORS), (self.reconstructor, RECONSTRUCTORS)):
            dropdown.set_disabled_reasons(
                {name: why_unavailable(scene.dataset, name) or "" for name in names}
            )
        by_hand = "Right-click links on the map to add or remove sensors."
        self.selector_note.setText(
            method_text(SELECTORS[selector].summary, scene.units)
            if selector in SELECTORS
            else by_hand
        )
        method = RECONSTRUCTORS.get(reconstructor)
        self.reconstructor_note.setText(method.summary if method else "The quick answer is shown.")

    @Slot()
    def _selector_chosen(self) -> None:
        self.commands.plan.select_by(self.selector.key)

    @Slot()
    def _reconstructor_chosen(self) -> None:
        self.commands.plan.change(reconstructor=self.reconstructor.key)
