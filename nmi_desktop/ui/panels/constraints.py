"""Sensors to keep, links to exclude, spacing and costs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QMenu, QPushButton

from nmi_desktop.formats.link_lists import read_link_costs, read_link_list
from nmi_desktop.formats.reading import counted
from nmi_desktop.study.plan import editing
from nmi_desktop.study.plan.editing import EXCLUDE, KEEP, PICK
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.progress import Progress
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.job_queue import JobQueue, Queued
from nmi_desktop.ui.panels.attribute_dialog import AttributeDialog
from nmi_desktop.ui.panels.link_menu import PRICE, LinkActions
from nmi_desktop.ui.panels.method import form
from nmi_desktop.ui.panels.widgets import Number, Panel, add_entry, button
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session

_ROWS = {
    KEEP: ("Keep", "Sensors that exist already. They count as sensors, but cost no money."),
    EXCLUDE: ("Exclude", "Links that may not have a sensor"),
    PICK: ("Hand-pick", "A set of your own, in place of the selector's"),
    PRICE: ("Own costs", "Links where a sensor costs more or less than the usual"),
}
_LISTS = "Link lists (*.csv *.txt *.xlsx);;All files (*)"


class ConstraintsPanel(Panel):
    # The user wants to choose a role's links on the map: the role, and 'pan' or 'area'.
    map_wanted = Signal(str, str)

    def __init__(self, session: Session, files: JobQueue) -> None:
        super().__init__(session)
        self._files, self._actions = files, LinkActions(session, self)
        self.buttons: dict[str, QPushButton] = {}
        rows = form()
        for role, (label, tip) in _ROWS.items():
            self.buttons[role] = button("", tip)
            self.buttons[role].setMenu(self._menu(role))
            rows.addRow(label, self.buttons[role])
        self.cost = Number(0.01, 1e12, 100, 2, "What a new sensor costs, in your currency")
        self.spacing = Number(0, 1e6, 100, 0, "Between sensors, in a straight line")
        self.spacing.setSuffix(" m")
        self.cost.valueChanged.connect(self._cost_edited)
        self.spacing.valueChanged.connect(self._spacing_edited)
        rows.addRow("Usual cost", self.cost)
        rows.addRow("Least spacing", self.spacing)
        self.setLayout(rows)

    def draw(self, scene: Scene) -> None:
        constraints = scene.scenario.constraints
        for role, control in self.buttons.items():
            links = constraints.costs if role == PRICE else editing.listed(scene.scenario, role)
            control.setText(counted(len(links), "link") if links else "None")
        self.cost.show_value(constraints.default_cost)
        self.spacing.show_value(constraints.min_spacing_m)

    def _menu(self, role: str) -> QMenu:
        menu = QMenu(self)
        entries: dict[str, Callable[[], object]] = {
            "Click links on the map": partial(self.map_wanted.emit, role, "pan"),
            "Draw an area on the map": partial(self.map_wanted.emit, role, "area"),
            "By road class or name…": partial(self._by_attribute, role),
            "From a file…": partial(self._from_file, role),
            **({"The sensors on the map now": self._keep_shown} if role == KEEP else {}),
            "Clear": partial(self._clear, role),
        }
        for text, act in entries.items():
            add_entry(menu, text, act)
        return menu

    def _by_attribute(self, role: str) -> None:
        dataset = self.session.document.dataset
        dialog = AttributeDialog(dataset.network, _ROWS[role][0], self)
        if dialog.exec() and dataset is self.session.document.dataset:
            self._actions.add(role, dialog.links)
        dialog.deleteLater()

    def _from_file(self, role: str) -> None:
        columns = "link_id and cost" if role == PRICE else "link_id"
        if path := dialogs.pick_file(self, f"Choose a table with {columns}", _LISTS):
            network = self.session.document.dataset.network
            job = partial(_read, role, path, network)
            self._files.add(Queued(f"Reading {path.name}", job, partial(self._take, role, network)))

    def _take(self, role: str, network: Network, links: Mapping[str, float]) -> None:
        document = self.session.document
        if network is not document.dataset.network:
            return
        if role == PRICE:
            try:
                document.edit(editing.priced(document.scenario, links))
            except InputError as error:
                self.session.failed.emit(error)
        else:
            change = editing.with_list if role == PICK else editing.added
            document.edit(change(document.scenario, role, links))

    def _keep_shown(self) -> None:
        if (shown := self.session.scene.selection) is not None:
            self._actions.add(KEEP, shown.links.tolist())

    def _clear(self, role: str) -> None:
        document = self.session.document
        if role == PRICE:
            self._constrain(costs=())
        elif role == PICK:
            document.edit(replace(document.scenario, sensors=None))
        else:
            document.edit(editing.with_list(document.scenario, role, ()))

    def _constrain(self, **changes: Any) -> None:
        scenario = self.session.document.scenario
        constraints = replace(scenario.constraints, **changes)
        self.session.document.edit(replace(scenario, constraints=constraints))

    @Slot()
    def _cost_edited(self) -> None:
        self._constrain(default_cost=self.cost.value())

    @Slot()
    def _spacing_edited(self) -> None:
        self._constrain(min_spacing_m=self.spacing.value())


def _read(role: str, path: Path, network: Network, _: Progress) -> Mapping[str, float | None]:
    if role == PRICE:
        return read_link_costs(path, network)
    return dict.fromkeys(read_link_list(path, network))
