"""What can be done with links, whether they were clicked, lassoed, listed or filtered."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QInputDialog, QMenu

from nmi_desktop.formats.link_lists import read_link_costs, read_link_list
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan import editing
from nmi_desktop.study.plan.editing import EXCLUDE, KEEP, PICK
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.traffic.errors import InputError, counted
from nmi_desktop.traffic.network import Network
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.commands.attribute_dialog import AttributeDialog
from nmi_desktop.ui.commands.group import CommandGroup
from nmi_desktop.ui.figures import candidate_links
from nmi_desktop.ui.state.focus import FAIL, PRICE
from nmi_desktop.ui.text import menu_text
from nmi_desktop.ui.widgets.controls import add_entry

_ADD = {KEEP: "Keep as existing sensor", EXCLUDE: "Exclude", PICK: "Put a sensor here by hand"}
_REMOVE = {KEEP: "No longer keep", EXCLUDE: "Allow again", PICK: "Take the sensor away"}
_LISTS = "Link lists (*.csv *.txt *.xlsx);;All files (*)"


class LinkCommands(CommandGroup):
    """A role is KEEP, EXCLUDE, PICK, PRICE or FAIL."""

    def show_menu(self, links: Sequence[int], where: QPoint) -> None:
        """A menu of all that can be done with these links."""
        network = self._document.dataset.network
        menu = QMenu(self._window)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document.opened.connect(menu.close)
        title = network.label(links[0]) if len(links) == 1 else counted(len(links), "link")
        menu.addAction(menu_text(title)).setEnabled(False)
        for text, act in self._entries(links):
            add_entry(menu, text, act)
        menu.popup(where)

    def toggle(self, role: str, link: int) -> None:
        is_member = role != PRICE and link in self._members(role)
        (self.remove if is_member else self.add)(role, [link])

    def add(self, role: str, links: Sequence[int]) -> None:
        if role == FAIL:
            if not (sensors := self._sensors().intersection(links)):
                self._notify("There is no sensor there to fail.")
            self._session.set_focus(failed=self._session.focus.failed | sensors)
        elif role == PRICE:
            self._ask_price(links)
        else:
            allowed = candidate_links(self._document.dataset)
            usable = [link for link in links if role == EXCLUDE or allowed[link]]
            if len(usable) < len(links):
                self._notify(f"Left out {counted(len(links) - len(usable), 'link')} with no data.")
            if usable:
                self._document.edit(editing.added(self._editable(role), role, self._ids(usable)))

    def remove(self, role: str, links: Sequence[int]) -> None:
        if role == FAIL:
            self._session.set_focus(failed=self._session.focus.failed.difference(links))
        else:
            self._document.edit(editing.removed(self._editable(role), role, self._ids(links)))

    def add_by_attribute(self, role: str, title: str) -> None:
        network = self._document.dataset.network
        dialog = AttributeDialog(network, self._session.preferences.units, title, self._window)
        if dialog.exec() and network is self._document.dataset.network:
            self.add(role, dialog.links)
        dialog.deleteLater()

    def add_from_file(self, role: str) -> None:
        columns = "link_id and cost" if role == PRICE else "link_id"
        if path := dialogs.pick_file(self._window, f"Choose a table with {columns}", _LISTS):
            job = partial(_read_list, role, path, self._document.dataset.network)
            self._read(f"Reading {path.name}", job, partial(self._take_list, role))

    def keep_shown(self) -> None:
        if (shown := self._session.scene.selection) is not None:
            self.add(KEEP, shown.links.tolist())

    def clear(self, role: str) -> None:
        scenario = self._document.scenario
        if role == PRICE:
            scenario = replace(scenario, constraints=replace(scenario.constraints, costs=()))
        elif role == PICK:
            scenario = replace(scenario, sensors=None)
        else:
            scenario = editing.with_list(scenario, role, ())
        self._document.edit(scenario)

    def _entries(self, links: Sequence[int]) -> list[tuple[str, Callable[[], None]]]:
        entries: list[tuple[str, Callable[[], None]]] = []
        for role in (KEEP, EXCLUDE, PICK):
            members = self._members(role)
            if not members.issuperset(links):
                entries.append((_ADD[role], partial(self.add, role, links)))
            if not members.isdisjoint(links):
                entries.append((_REMOVE[role], partial(self.remove, role, links)))
        entries.append(("Set the cost…", partial(self.add, PRICE, links)))
        if self._members(FAIL).intersection(links):
            entries.append(("Repair the sensor", partial(self.remove, FAIL, links)))
        elif self._sensors().intersection(links) and self._session.scene.has_truth:
            entries.append(("Fail the sensor", partial(self.add, FAIL, links)))
        return entries

    def _take_list(self, role: str, links: Mapping[str, float]) -> None:
        scenario = self._document.scenario
        if role != PRICE:
            change = editing.with_list if role == PICK else editing.added
            self._document.edit(change(scenario, role, links))
            return
        try:
            self._document.edit(editing.priced(scenario, links))
        except InputError as error:
            self._session.failed.emit(error)

    def _editable(self, role: str) -> Scenario:
        """Picking by hand starts from the sensors on the map."""
        scenario, shown = self._document.scenario, self._session.scene.selection
        if role != PICK or scenario.sensors is not None or shown is None:
            return scenario
        return editing.with_list(scenario, PICK, self._ids(shown.links[shown.kept :].tolist()))

    def _members(self, role: str) -> set[int]:
        if role == FAIL:
            return set(self._session.focus.failed)
        position_of = self._document.dataset.network.position_of
        return {position_of[link_id] for link_id in editing.listed(self._editable(role), role)}

    def _sensors(self) -> set[int]:
        result = self._session.scene.finished
        return set() if result is None else set(result.selection.links.tolist())

    def _ids(self, links: Sequence[int]) -> list[str]:
        return [self._document.dataset.network.link_ids[link] for link in links]

    def _ask_price(self, links: Sequence[int]) -> None:
        document, ids = self._document, self._ids(links)
        network, constraints = document.dataset.network, document.scenario.constraints
        now = dict(constraints.costs).get(ids[0], constraints.default_cost)
        question = f"Cost of a sensor, for {counted(len(ids), 'link')}:"
        cost, given = QInputDialog.getDouble(self._window, "Cost", question, now, 0.01, 1e12, 2)
        if given and network is document.dataset.network:
            document.edit(editing.priced(document.scenario, dict.fromkeys(ids, cost)))


def _read_list(role: str, path: Path, network: Network, _: Progress) -> Mapping[str, float | None]:
    if role == PRICE:
        return read_link_costs(path, network)
    return dict.fromkeys(read_link_list(path, network))
