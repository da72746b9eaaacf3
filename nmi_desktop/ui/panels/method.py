"""The selector, the reconstructor and their settings."""

from dataclasses import asdict, replace
from typing import Any

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QFormLayout, QGridLayout, QWidget

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS, IGNNK_RANGES, IgnnkSettings
from nmi_desktop.selection import SELECTORS
from nmi_desktop.selection.request import MAX_BINS, MAX_LAG
from nmi_desktop.study.plan.scenario import HAND_PICKED, MAX_SEED, NO_RECONSTRUCTOR
from nmi_desktop.ui.panels.widgets import Choice, Number, Panel, column, note
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.words import IGNNK_SETTINGS, NMI_SETTINGS

_BLOCK_TIP = (
    "The paper's split, in blocks of this many intervals. Automatic holds out whole days if there "
    "are five or more."
)


def form() -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(5)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def _changed(settings: Any, fields: dict[str, Number], sender: object) -> Any:
    """The settings with the one field that was edited; the others may hold more decimals."""
    name = next(name for name, field in fields.items() if field is sender)
    value = fields[name].value()
    if name == "block" and not value:
        return replace(settings, block=None)
    return replace(settings, **{name: value if fields[name].decimals() else int(value)})


class MethodPanel(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        selectors = {name: selector.label for name, selector in SELECTORS.items()}
        self.selector = Choice({**selectors, HAND_PICKED: "Hand-picked"}, "How sensors are chosen")
        self.reconstructor = Choice(
            tip="How the other links are estimated. Kriging always answers first."
        )
        self.fields = {
            "bins": Number(2, MAX_BINS, tip="Quantile bins for density and for flow"),
            "max_lag": Number(0, MAX_LAG, tip="The longest delay between two links, in intervals"),
            "gamma": Number(
                0, 1000, 0.005, 6, "Weight of a link's own length, traffic and variability"
            ),
            "alpha": Number(0, 1000, 0.0025, 6, "Penalty for repeating what other sensors tell"),
        }
        self._nmi, grid = QWidget(), QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(5)
        for at, (name, field) in enumerate(self.fields.items()):
            label = note(NMI_SETTINGS[name], wrap=False)
            label.setToolTip(field.toolTip())
            grid.addWidget(label, at % 2, at // 2 * 2)
            grid.addWidget(field, at % 2, at // 2 * 2 + 1)
            field.valueChanged.connect(self._nmi_edited)
        for name in ("bins", "max_lag"):
            self.fields[name].narrow("30")
        grid.setColumnStretch(3, 1)
        self._nmi.setLayout(grid)
        self.selector_note, self.reconstructor_note = note(), note()
        self.selector.activated.connect(self._selector_chosen)
        self.reconstructor.activated.connect(self._reconstructor_chosen)
        rows = form()
        rows.addRow(note("Select by", "heading", wrap=False), self.selector)
        rows.addRow(self.selector_note)
        rows.addRow(self._nmi)
        rows.addRow(note("Estimate by", "heading", wrap=False), self.reconstructor)
        rows.addRow(self.reconstructor_note)
        self.setLayout(rows)

    def draw(self, scene: Scene) -> None:
        scenario = scene.scenario
        selector, reconstructor = scenario.method
        self.selector.show_key(selector)
        labels = {name: method.label for name, method in RECONSTRUCTORS.items()}
        if reconstructor == NO_RECONSTRUCTOR:
            labels[NO_RECONSTRUCTOR] = "None"
        self.reconstructor.offer(labels, reconstructor)
        self._nmi.setVisible(selector == "nmi")
        for name, field in self.fields.items():
            field.show_value(getattr(scenario.nmi, name))
        by_hand = "Right-click links on the map to add or remove sensors."
        self.selector_note.setText(
            SELECTORS[selector].summary if selector in SELECTORS else by_hand
        )
        method = RECONSTRUCTORS.get(reconstructor)
        self.reconstructor_note.setText(method.summary if method else "Kriging's answer is shown.")

    @Slot()
    def _selector_chosen(self) -> None:
        document, shown = self.session.document, self.session.scene.selection
        if self.selector.key != HAND_PICKED:
            document.edit(replace(document.scenario, selector=self.selector.key, sensors=None))
        elif document.scenario.sensors is None:
            ids = document.dataset.network.link_ids
            start = () if shown is None else tuple(ids[link] for link in shown.links[shown.kept :])
            document.edit(replace(document.scenario, sensors=start))

    @Slot()
    def _reconstructor_chosen(self) -> None:
        document = self.session.document
        document.edit(replace(document.scenario, reconstructor=self.reconstructor.key))

    @Slot()
    def _nmi_edited(self) -> None:
        document = self.session.document
        nmi = _changed(document.scenario.nmi, self.fields, self.sender())
        document.edit(replace(document.scenario, nmi=nmi))


class AdvancedPanel(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.general = {
            "seed": Number(0, MAX_SEED, tip="The same seed gives the same result"),
            "block": Number(0, 100_000, tip=_BLOCK_TIP),
        }
        self.general["block"].setSpecialValueText("Automatic")
        self.preset = Choice(tip="Fast trains a smaller network in larger steps")
        self.preset.activated.connect(self._preset_chosen)
        self.fields = {}
        for name, default in asdict(IgnnkSettings()).items():
            meaning, lowest, highest = IGNNK_RANGES[name]
            step, decimals = (1, 0) if type(default) is int else (min(default, 0.1) or 0.05, 6)
            self.fields[name] = Number(lowest, highest, step, decimals, meaning)
        rows = form()
        for label, field in zip(("Seed", "Split block"), self.general.values(), strict=True):
            rows.addRow(label, field)
            field.valueChanged.connect(self._general_edited)
        rows.addRow("IGNNK preset", self.preset)
        for name, field in self.fields.items():
            rows.addRow(IGNNK_SETTINGS[name], field)
            field.valueChanged.connect(self._ignnk_edited)
        self.setLayout(column(rows))

    def draw(self, scene: Scene) -> None:
        scenario = scene.scenario
        for settings, fields in ((scenario, self.general), (scenario.ignnk, self.fields)):
            for name, field in fields.items():
                field.show_value(getattr(settings, name) or 0)
        self.general["block"].setEnabled(scenario.split is None)
        # What cannot change the result is greyed out.
        for control in (self.preset, *self.fields.values()):
            control.setEnabled(scenario.reconstructor == "ignnk")
        presets = {name: name.capitalize() for name in IGNNK_PRESETS}
        current = next((name for name, s in IGNNK_PRESETS.items() if s == scenario.ignnk), "custom")
        self.preset.offer({**presets, current: current.capitalize()}, current)

    @Slot()
    def _preset_chosen(self) -> None:
        document = self.session.document
        if self.preset.key in IGNNK_PRESETS:
            document.edit(replace(document.scenario, ignnk=IGNNK_PRESETS[self.preset.key]))

    @Slot()
    def _general_edited(self) -> None:
        document = self.session.document
        document.edit(_changed(document.scenario, self.general, self.sender()))

    @Slot()
    def _ignnk_edited(self) -> None:
        document = self.session.document
        ignnk = _changed(document.scenario.ignnk, self.fields, self.sender())
        document.edit(replace(document.scenario, ignnk=ignnk))
