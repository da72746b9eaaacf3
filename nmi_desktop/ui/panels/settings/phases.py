"""How many phases the budget is spent in, and the running total at the end of each."""

from PySide6.QtCore import Slot

from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.ui.figures import MAX_PHASES
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.settings.budget import show_budget
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import NumberField
from nmi_desktop.ui.widgets.layout import form, labelled

_SUFFIXES = {"percent": "%", "count": " sensors", "money": ""}


class PhaseSettings(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.count = NumberField(
            1, MAX_PHASES, tip="Spend the budget in steps. The last ends at it."
        )
        self.count.valueChanged.connect(self._count_edited)
        self.totals: list[NumberField] = []
        self._rows = form()
        self._rows.addRow(labelled("Phases", self.count))
        self.setLayout(self._rows)

    def draw(self, scene: Scene) -> None:
        phases = scene.scenario.phases
        self.count.show_value(len(phases) + 1)
        while len(self.totals) < len(phases):
            field = NumberField(0, 1, tip="The running total, with all earlier phases")
            field.valueChanged.connect(self._total_edited)
            self.totals.append(field)
            self._rows.addRow(f"End of phase {len(self.totals)}", field)
        for at, field in enumerate(self.totals):
            self._rows.setRowVisible(field, at < len(phases))
        for field, phase in zip(self.totals, phases, strict=False):
            show_budget(field, scene, phase)
            if field.suffix() != _SUFFIXES[phase.unit]:
                field.setSuffix(_SUFFIXES[phase.unit])

    @Slot()
    def _count_edited(self) -> None:
        """In equal steps of new sensors."""
        scenario, scale, count = (
            self.scene.scenario,
            self.scene.budget_scale,
            int(self.count.value()),
        )
        budget, kept = scenario.budget, scenario.constraints.keep
        if scenario.sensors is not None:
            budget = Budget(max(len({*scenario.sensors, *kept}), 1), "count")
        first = 0 if budget.unit == "money" else 100 * len(kept) / scale.links
        step = (scale.percent(budget) - first) / count
        shares = (min(max(round(first + n * step, 2), 0.01), 100) for n in range(1, count))
        phases = (scale.in_unit(Budget(share), budget.unit) for share in shares)
        self.commands.plan.change(phases=tuple(phases))
        self.commands.view.set_focus(tab="phases" if count > 1 else "")

    @Slot()
    def _total_edited(self) -> None:
        phases = tuple(
            Budget(field.value(), phase.unit) if field is self.sender() else phase
            for field, phase in zip(self.totals, self.scene.scenario.phases, strict=False)
        )
        self.commands.plan.change(phases=phases)
