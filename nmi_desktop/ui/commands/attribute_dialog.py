"""Choosing links by an attribute, such as their road class."""

from collections import Counter

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QListWidget, QListWidgetItem, QWidget

from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.errors import counted
from nmi_desktop.traffic.network import Network
from nmi_desktop.ui.columns import link_attributes
from nmi_desktop.ui.widgets.controls import Dropdown, note, ok_cancel_buttons
from nmi_desktop.ui.widgets.layout import column, row

_MAX_VALUES = 3000


class AttributeDialog(QDialog):
    def __init__(self, network: Network, units: Units, title: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        columns = link_attributes(network, units)
        columns |= {"Road": network.names, "Lanes": tuple(f"{lanes:g}" for lanes in network.lanes)}
        self._columns = {
            name: values for name, values in columns.items() if len(set(values)) <= _MAX_VALUES
        }
        self.attribute = Dropdown({name: name for name in self._columns})
        self.values, self.count = QListWidget(), note()
        self.buttons = ok_cancel_buttons(self)
        self.attribute.activated.connect(self._list_values)
        self.values.itemChanged.connect(self._recount)

        top = row(
            note("Links whose", wrap=False), (self.attribute, 1), note("is one of", wrap=False)
        )
        self.setLayout(column(top, self.values, row((self.count, 1), self.buttons), margin=10))
        self.resize(400, 420)
        self._list_values()

    @property
    def links(self) -> list[int]:
        items = (self.values.item(index) for index in range(self.values.count()))
        ticked = {
            item.data(Qt.ItemDataRole.UserRole)
            for item in items
            if item.checkState() == Qt.CheckState.Checked
        }
        return [i for i, value in enumerate(self._columns[self.attribute.key]) if value in ticked]

    @Slot()
    def _list_values(self) -> None:
        self.values.clear()
        for value, links in sorted(Counter(self._columns[self.attribute.key]).items()):
            item = QListWidgetItem(f"{value or '(blank)'}  ({links:,})")
            item.setData(Qt.ItemDataRole.UserRole, value)
            item.setCheckState(Qt.CheckState.Unchecked)
            self.values.addItem(item)
        self._recount()

    @Slot()
    def _recount(self) -> None:
        self.count.setText(counted(len(self.links), "link"))
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(bool(self.links))
