"""Starting and stopping runs and studies. Each brings up the place where it shows."""

from collections.abc import Sequence

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QInputDialog

from nmi_desktop.study.plan.scenario import Method, Scenario
from nmi_desktop.ui.commands.group import CommandGroup
from nmi_desktop.ui.state.focus import MAP_PAGE


class RunCommands(CommandGroup):
    @Slot()
    def run(self) -> None:
        if self._document.scenario.is_slow:
            self._session.set_focus(tab="training")
        self._session.runs.run()
        self._session.replayed.emit()

    @Slot()
    def stop(self) -> None:
        self._session.opener.cancel()
        self._session.side_jobs.cancel()
        self._session.stop()

    @Slot()
    def keep_best(self) -> None:
        self._session.runs.training.finish_early()

    def sweep(self, methods: Sequence[Method]) -> None:
        self._session.set_focus(page="sweep")
        if methods:
            self._session.studies.sweep(methods, self._session.preferences.scheduler)
        else:
            self._notify("Tick at least one method to sweep.")

    def sensitivity(self, base: Scenario) -> None:
        self._session.set_focus(page="sensitivity")
        self._session.studies.sensitivity(base, self._session.preferences.scheduler)

    def tune(self, base: Scenario) -> None:
        self._session.studies.tune(base, self._session.preferences.scheduler)

    @Slot()
    def stress(self) -> None:
        if (result := self._session.scene.finished) is not None:
            self._session.set_focus(page=MAP_PAGE, tab="stress")
            self._session.studies.stress(result)

    @Slot()
    def choose_cluster(self) -> None:
        text = (
            "Address of a Dask scheduler for sweeps and sensitivity, such as tcp://host:8786.\n"
            "Leave it empty to run on this computer. Use only a cluster that you trust:\n"
            "it receives your data, and can run code on this computer."
        )
        now = self._session.preferences.scheduler
        address, given = QInputDialog.getText(self._window, "Cluster", text, text=now)
        if given:
            self._session.prefer(scheduler=address.strip())
