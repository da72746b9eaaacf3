"""What can be done with links, whether they were clicked, encircled or chosen by attribute."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QInputDialog, QMenu, QWidget

from nmi_desktop.formats.reading import counted
from nmi_desktop.study.plan import editing
from nmi_desktop.study.plan.editing import EXCLUDE, KEEP, PICK
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.ui.panels.widgets import add_entry
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.text import menu_text

PRICE, FAIL = "price", "fail"
_ADD = {KEEP: "Keep as existing sensor", EXCLUDE: "Exclude", PICK: "Put a sensor here by hand"}
_REMOVE = {KEEP: "No longer keep", EXCLUDE: "Allow again", PICK: "Take the sensor away"}


class LinkActions:
    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session, self._parent = session, parent

    def offer(self, links: Sequence[int], where: QPoint) -> None:
        network = self._session.document.dataset.network
        menu = QMenu(self._parent)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        title = network.label(links[0]) if len(links) == 1 else counted(len(links), "link")
        menu.addAction(menu_text(title)).setEnabled(False)
        for text, act in self.choices(links):
            add_entry(menu, text, act)
        menu.popup(where)

    def choices(self, links: Sequence[int]) -> list[tuple[str, Callable[[], None]]]:
        choices: list[tuple[str, Callable[[], None]]] = []
        for role in (KEEP, EXCLUDE, PICK):
            members = self._members(role)
            if not members.issuperset(links):
                choices.append((_ADD[role], partial(self.add, role, links)))
            if not members.isdisjoint(links):
                choices.append((_REMOVE[role], partial(self.remove, role, links)))
        choices.append(("Set the cost…", partial(self.add, PRICE, links)))
        if self._members(FAIL).intersection(links):
            choices.append(("Repair the sensor", partial(self.remove, FAIL, links)))
        elif self._sensors().intersection(links) and not self._session.scene.from_field:
            choices.append(("Fail the sensor", partial(self.add, FAIL, links)))
        return choices

    def toggle(self, role: str, link: int) -> None:
        (self.remove if link in self._members(role) else self.add)(role, [link])

    def add(self, role: str, links: Sequence[int]) -> None:
        session, document = self._session, self._session.document
        if role == FAIL:
            session.look(failed=session.focus.failed | self._sensors().intersection(links))
        elif role == PRICE:
            self._ask_price(links)
        else:
            usable = [link for link in links if role == EXCLUDE or document.dataset.has_data[link]]
            if len(usable) < len(links):
                session.said.emit(
                    f"Left out {counted(len(links) - len(usable), 'link')} with no data."
                )
            if usable:
                document.edit(editing.added(self._editable(role), role, self._ids(usable)))

    def remove(self, role: str, links: Sequence[int]) -> None:
        if role == FAIL:
            self._session.look(failed=self._session.focus.failed.difference(links))
        else:
            self._session.document.edit(
                editing.removed(self._editable(role), role, self._ids(links))
            )

    def _editable(self, role: str) -> Scenario:
        """Picking by hand starts from the sensors on the map."""
        scenario, shown = self._session.document.scenario, self._session.scene.selection
        if role != PICK or scenario.sensors is not None or shown is None:
            return scenario
        return editing.with_list(scenario, PICK, self._ids(shown.links[shown.kept :].tolist()))

    def _members(self, role: str) -> set[int]:
        if role == FAIL:
            return set(self._session.focus.failed)
        position_of = self._session.document.dataset.network.position_of
        return {position_of[link_id] for link_id in editing.listed(self._editable(role), role)}

    def _sensors(self) -> set[int]:
        result = self._session.scene.finished
        return set() if result is None else set(result.selection.links.tolist())

    def _ids(self, links: Sequence[int]) -> list[str]:
        return [self._session.document.dataset.network.link_ids[link] for link in links]

    def _ask_price(self, links: Sequence[int]) -> None:
        document, ids = self._session.document, self._ids(links)
        constraints = document.scenario.constraints
        now = dict(constraints.costs).get(ids[0], constraints.default_cost)
        question = f"Cost of a sensor, for {counted(len(ids), 'link')}:"
        cost, given = QInputDialog.getDouble(self._parent, "Cost", question, now, 0.01, 1e12, 2)
        if given:
            document.edit(editing.priced(document.scenario, dict.fromkeys(ids, cost)))
