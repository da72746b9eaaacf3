"""The attribute table: every link, to sort, filter, select, keep and exclude."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QPoint, Qt, Slot
from PySide6.QtWidgets import QCheckBox, QLineEdit

from nmi_desktop.study.plan.choosing import link_costs
from nmi_desktop.study.plan.editing import EXCLUDE, KEEP
from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.ui.columns import link_attributes
from nmi_desktop.ui.figures import candidate_links
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import Dropdown, button, note, set_disabled_reason
from nmi_desktop.ui.widgets.filtering import is_numeric, matching_rows
from nmi_desktop.ui.widgets.layout import column, row
from nmi_desktop.ui.widgets.table import ColumnTable
from nmi_desktop.ui.words import volume_unit

_ANY_TEXT = ""


class AttributeTablePanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.table, self.count = ColumnTable(many=True), note(wrap=False)
        self.column = Dropdown(tip="The column to filter by").shrinkable(9)
        self.filter = QLineEdit(clearButtonEnabled=True)
        self.selected_only = QCheckBox("Selected")
        self.selected_only.setToolTip("List only the selected links")
        self.all_button = button("Select all", "Select every link listed")
        self.keep_button = button("Keep", "The selected links have a sensor already")
        self.exclude_button = button("Exclude", "The selected links may not have a sensor")
        self._columns: dict[str, Any] = {}
        self._listed: Bools = np.empty(0, dtype=bool)

        self._filtered_by: object = None
        self.table.rows_chosen.connect(self._chosen)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.table.customContextMenuRequested.connect(self._menu)
        for signal in (self.column.activated, self.filter.textChanged, self.selected_only.toggled):
            signal.connect(self.refresh)
        self.all_button.clicked.connect(self._select_listed)
        self.keep_button.clicked.connect(self._keep)
        self.exclude_button.clicked.connect(self._exclude)
        finding = (self.column, (self.filter, 1), self.selected_only, self.count)
        tools = row(*finding, self.all_button, self.keep_button, self.exclude_button, margin=3)
        self.setLayout(column(tools, self.table, spacing=0))

    def draw(self, scene: Scene) -> None:
        selected, links = scene.focus.selected, len(scene.dataset.network)
        shown = scene.finished and scene.finished.selection
        constraints = scene.scenario.constraints
        if self.inputs_changed(scene.dataset, shown, constraints, scene.regions, scene.units):
            self._filtered_by, self._columns = None, link_table(scene)
            titles = {_ANY_TEXT: "Any text", **{title: title for title in self._columns}}
            self.column.set_options(titles)
        among = selected if self.selected_only.isChecked() else None
        if (filtered_by := (self.column.key, self.filter.text(), among)) != self._filtered_by:
            self._filtered_by, self._listed = filtered_by, self._matching(links)
            if among is not None:
                self._listed &= np.isin(np.arange(links), list(among))
            self.table.show_columns(self._columns, kept=self._listed)
        is_any = self.column.key == _ANY_TEXT
        self.filter.setPlaceholderText("Text to find" if is_any else "Text, or such as > 2")
        self.table.choose_many(selected)
        self.count.setText(f"{self._listed.sum():,} of {links:,}, {len(selected):,} selected")
        set_disabled_reason(
            "" if selected else "Select links first.", self.keep_button, self.exclude_button
        )

    def _matching(self, links: int) -> Bools:
        if not self.filter.text().strip():
            return np.ones(links, dtype=bool)
        texts = [values for values in self._columns.values() if not is_numeric(values)]
        columns = texts if self.column.key == _ANY_TEXT else [self._columns[self.column.key]]
        return matching_rows(columns, self.filter.text())

    @Slot(object)
    def _chosen(self, links: frozenset[int]) -> None:
        self.commands.view.select(links)

    @Slot()
    def _select_listed(self) -> None:
        self.commands.view.select(np.flatnonzero(self._listed).tolist())

    @Slot()
    def _keep(self) -> None:
        self.commands.links.add(KEEP, sorted(self.scene.focus.selected))

    @Slot()
    def _exclude(self) -> None:
        self.commands.links.add(EXCLUDE, sorted(self.scene.focus.selected))

    @Slot(QPoint)
    def _menu(self, where: QPoint) -> None:
        if selected := self.scene.focus.selected:
            self.commands.links.show_menu(
                sorted(selected), self.table.viewport().mapToGlobal(where)
            )


def link_table(scene: Scene) -> dict[str, Any]:
    network, rules, length = scene.dataset.network, scene.scenario.constraints, scene.units.length
    positions = partial(network.positions, source="Constraints")
    status = np.where(candidate_links(scene.dataset), "", "No data").astype(object)
    ranks = np.full(len(network), np.nan)
    if scene.finished is not None:
        sensors = scene.finished.selection.links
        status[sensors], ranks[sensors] = "Sensor", np.arange(1, len(sensors) + 1)
    status[positions(rules.keep)], status[positions(rules.exclude)] = "Kept", "Excluded"
    columns: dict[str, Any] = {"Link": network.link_ids}
    columns |= {"Road": network.names} if any(network.names) else {}
    columns |= {"Status": status, "Sensor no.": ranks}
    if (regions := scene.regions) is not None:
        columns["Region"] = np.array([*regions.names, ""], dtype=object)[regions.of_link]
    columns |= {
        f"Length ({length.label})": network.length_km * length.factor,
        "Lanes": network.lanes,
    }
    if network.volumes is not None:
        columns[f"Volume ({volume_unit(network)})"] = network.volumes
    if rules.costs:
        columns["Cost"] = link_costs(network, rules)
    for title, values in link_attributes(network, scene.units).items():
        columns[f"{title} (attribute)" if title in columns else title] = values
    return columns | {"From node": network.from_nodes, "To node": network.to_nodes}
