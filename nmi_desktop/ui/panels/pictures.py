"""The menus from which the map and the plots are saved or copied."""

from functools import partial

from PySide6.QtCore import QObject, QPoint, Qt, Slot
from PySide6.QtWidgets import QMenu, QWidget

from nmi_desktop.ui.commands import Commands
from nmi_desktop.ui.map import MapView
from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.widgets.controls import add_entry


class PictureMenus(QObject):
    """A right-click on each view, and `menu`, which lists those on show."""

    def __init__(self, views: dict[str, ThemedView], commands: Commands, window: QWidget) -> None:
        super().__init__(window)
        self._views, self._exports, self._window = views, commands.exports, window
        self.menu = QMenu("Save or copy a pi&cture", window)
        self.menu.aboutToShow.connect(self._list_views)
        for view in views.values():
            if isinstance(view, MapView):
                view.link_menu_requested.connect(self._map_clicked)
            else:
                view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
                view.customContextMenuRequested.connect(self._plot_clicked)

    @Slot()
    def _list_views(self) -> None:
        for old in self.menu.findChildren(QMenu):
            old.deleteLater()
        self.menu.clear()
        for title, view in self._views.items():
            if view.isVisible():
                self._fill(self.menu.addMenu(title), title)

    @Slot(QPoint)
    def _plot_clicked(self, where: QPoint) -> None:
        self._pop_up(self._views[self._sender()].mapToGlobal(where))

    @Slot(int, QPoint)
    def _map_clicked(self, link: int, where: QPoint) -> None:
        if link < 0:
            self._pop_up(where)

    def _sender(self) -> str:
        return next(title for title, view in self._views.items() if view is self.sender())

    def _pop_up(self, where: QPoint) -> None:
        menu = QMenu(self._window)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._fill(menu, self._sender())
        menu.popup(where)

    def _fill(self, menu: QMenu, title: str) -> None:
        view, stem = self._views[title], title.lower().replace("'s", "").replace(" ", "_")
        add_entry(menu, "Save as PNG or SVG…", partial(self._exports.save_picture, view, stem))
        add_entry(menu, "Copy", partial(self._exports.copy_picture, view))
