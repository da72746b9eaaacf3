"""Asking where the basemap's tiles come from."""

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from nmi_desktop.ui import dialogs, storage
from nmi_desktop.ui.map import Basemap
from nmi_desktop.ui.widgets.controls import note, ok_cancel_buttons
from nmi_desktop.ui.widgets.layout import column, form

_OPENSTREETMAP = Basemap(
    "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "© OpenStreetMap contributors"
)


def ask_basemap(parent: QWidget) -> Basemap | None:
    dialog = QDialog(parent)
    dialog.setWindowTitle("Basemap")
    address = QLineEdit(storage.setting("basemap", _OPENSTREETMAP.url_template))
    credit = QLineEdit(storage.setting("basemap_credit", _OPENSTREETMAP.credit))
    address.setMinimumWidth(380)

    rows = form()
    rows.addRow("XYZ tiles", address)
    rows.addRow("Credit", credit)
    advice = note("Tiles come over the network as you pan, and those you have seen work offline.")
    dialog.setLayout(column(rows, advice, ok_cancel_buttons(dialog), margin=10))
    accepted, template = dialog.exec(), address.text().strip()
    dialog.deleteLater()
    if not accepted:
        return None
    if not template.startswith(("http://", "https://")) or any(
        f"{{{c}}}" not in template for c in "xyz"
    ):
        dialogs.tell(parent, "Basemap", "Give a web address that has {z}, {x} and {y} in it.")
        return None
    storage.settings().setValue("basemap", template)
    storage.settings().setValue("basemap_credit", credit.text())
    return Basemap(template, credit.text())
