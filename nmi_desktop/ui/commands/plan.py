"""Editing the scenarios and their settings."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Slot

from nmi_desktop.study.plan.levels import default_scenario
from nmi_desktop.study.plan.scenario import HAND_PICKED, Scenario
from nmi_desktop.ui.commands.group import CommandGroup


class PlanCommands(CommandGroup):
    def change(self, gesture: str | None = None, **fields: Any) -> None:
        """Set fields of the current scenario. Changes in a row with one gesture undo as one."""
        self._document.edit(replace(self._document.scenario, **fields), gesture)

    def change_part(self, part: str, **fields: Any) -> None:
        """Set fields of its 'nmi', 'ignnk' or 'constraints'."""
        self.change(None, **{part: replace(getattr(self._document.scenario, part), **fields)})

    @Slot()
    def end_gesture(self) -> None:
        self._document.end_gesture()

    def select_by(self, selector: str) -> None:
        if selector != HAND_PICKED:
            self.change(selector=selector, sensors=None)
        elif self._document.scenario.sensors is None:
            shown, ids = self._session.scene.selection, self._document.dataset.network.link_ids
            start = () if shown is None else tuple(ids[link] for link in shown.links[shown.kept :])
            self.change(sensors=start)

    @Slot(object)
    def adopt_run(self, run: Scenario) -> None:
        """Take over the method and the budget of another run."""
        own = {} if run.sensors is not None else {"selector": run.selector, "budget": run.budget}
        self.change(None, reconstructor=run.reconstructor, sensors=run.sensors, **own)

    @Slot()
    def reset_method(self) -> None:
        now = self._document.scenario
        kept = {name: getattr(now, name) for name in ("budget", "constraints", "regions", "phases")}
        self._document.edit(replace(default_scenario(self._document.dataset), **kept))

    @Slot(int)
    def switch_to(self, index: int) -> None:
        self._document.switch_to(index)

    @Slot()
    def previous(self) -> None:
        self.switch_to(self._document.current - 1)

    @Slot()
    def next(self) -> None:
        self.switch_to(self._document.current + 1)

    def rename(self, index: int, name: str) -> None:
        self._document.rename(index, name)
        # A name that changes nothing, such as a blank one, is still in the list's editor.
        self._session.invalidate()

    @Slot()
    def duplicate(self) -> None:
        self._document.duplicate()

    @Slot()
    def delete(self) -> None:
        self._document.delete()

    @Slot()
    def undo(self) -> None:
        self._document.undo()

    @Slot()
    def redo(self) -> None:
        self._document.redo()
