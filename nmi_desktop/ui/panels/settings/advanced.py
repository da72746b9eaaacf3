"""The settings that few people touch: the seed, the split, and those of NMI and IGNNK."""

from dataclasses import asdict

from PySide6.QtCore import Slot

from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS, IGNNK_RANGES, IgnnkSettings
from nmi_desktop.selection.nmi.settings import MAX_BINS, MAX_LAG
from nmi_desktop.study.plan.scenario import MAX_SEED
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import Dropdown, NumberField, button, note, set_disabled_reason
from nmi_desktop.ui.widgets.layout import form
from nmi_desktop.ui.words import IGNNK_SETTINGS, NMI_SETTINGS

_BLOCK_TIP = (
    "The paper's split, in blocks of this many intervals. Automatic holds out whole days if there "
    "are five or more."
)


class AdvancedSettings(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.seed = NumberField(
            0,
            MAX_SEED,
            tip="For all that is drawn at random: samples, baselines, training, stress",
        )
        self.block = NumberField(0, 100_000, tip=_BLOCK_TIP)
        self.block.setSpecialValueText("Automatic")
        self.nmi = {
            "bins": NumberField(2, MAX_BINS, tip="Quantile bins for density and for flow"),
            "max_lag": NumberField(
                0, MAX_LAG, tip="The longest delay between two links, in intervals"
            ),
            "gamma": NumberField(
                0, 1000, 0.005, 6, "Weight of a link's own length, traffic and variability"
            ),
            "alpha": NumberField(
                0, 1000, 0.0025, 6, "Penalty for repeating what other sensors tell"
            ),
        }
        self.preset = Dropdown(tip="Fast trains a smaller network in larger steps")
        self.ignnk = {}
        for name, default in asdict(IgnnkSettings()).items():
            meaning, lowest, highest = IGNNK_RANGES[name]
            step, decimals = (1, 0) if type(default) is int else (min(default, 0.1) or 0.05, 6)
            self.ignnk[name] = NumberField(lowest, highest, step, decimals, meaning)
        self.reset_button = button(
            "Reset the method", "To the paper's values, where the data allows"
        )
        self.seed.valueChanged.connect(self._seed_edited)
        self.block.valueChanged.connect(self._block_edited)
        self.preset.activated.connect(self._preset_chosen)
        self.reset_button.clicked.connect(self.commands.plan.reset_method)
        rows = form()
        rows.addRow("Seed", self.seed)
        rows.addRow("Split block", self.block)
        rows.addRow(note("NMI", "heading"))
        for name, field in self.nmi.items():
            rows.addRow(NMI_SETTINGS[name], field)
        rows.addRow(note("IGNNK", "heading"))
        rows.addRow("Preset", self.preset)
        for name, field in self.ignnk.items():
            rows.addRow(IGNNK_SETTINGS[name], field)
        rows.addRow(self.reset_button)
        for field in (*self.nmi.values(), *self.ignnk.values()):
            field.valueChanged.connect(self._edited)
        self.setLayout(rows)

    def draw(self, scene: Scene) -> None:
        scenario = scene.scenario
        self.seed.show_value(scenario.seed)
        self.block.show_value(scenario.block or 0)
        for settings, fields in ((scenario.nmi, self.nmi), (scenario.ignnk, self.ignnk)):
            for name, field in fields.items():
                field.show_value(getattr(settings, name))
        presets = {name: name.capitalize() for name in IGNNK_PRESETS}
        current = next((name for name, s in IGNNK_PRESETS.items() if s == scenario.ignnk), "custom")
        self.preset.set_options({**presets, current: current.capitalize()}, current)
        selector, reconstructor = scenario.method
        own_split = "This scenario has a split of its own." if scenario.split is not None else ""
        set_disabled_reason(
            own_split if scene.dataset.has_traffic else "There is no traffic to split.", self.block
        )
        set_disabled_reason(
            "Select by NMI to use this." if selector != "nmi" else "", *self.nmi.values()
        )
        not_ignnk = "Estimate by IGNNK to use this." if reconstructor != "ignnk" else ""
        set_disabled_reason(not_ignnk, self.preset, *self.ignnk.values())

    @Slot()
    def _seed_edited(self) -> None:
        self.commands.plan.change(seed=int(self.seed.value()))

    @Slot()
    def _block_edited(self) -> None:
        self.commands.plan.change(block=int(self.block.value()) or None)

    @Slot()
    def _preset_chosen(self) -> None:
        if self.preset.key in IGNNK_PRESETS:
            self.commands.plan.change(ignnk=IGNNK_PRESETS[self.preset.key])

    @Slot()
    def _edited(self) -> None:
        """Only the one field: the scenario may hold more decimals than the others show."""
        for part, fields in (("nmi", self.nmi), ("ignnk", self.ignnk)):
            for name, field in fields.items():
                if field is self.sender():
                    value = field.value() if field.decimals() else int(field.value())
                    self.commands.plan.change_part(part, **{name: value})
