"""The menus, the toolbar and their shortcuts, and when each entry can be used."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Qt, Slot
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolButton

from nmi_desktop.ui import storage
from nmi_desktop.ui.opening import Opening
from nmi_desktop.ui.panels.widgets import add_entry
from nmi_desktop.ui.text import menu_text
from nmi_desktop.ui.theme import DARK, ThemedView

if TYPE_CHECKING:
    from nmi_desktop.ui.window import MainWindow

_Key = QKeySequence.StandardKey
_NEED_TRAFFIC = (
    *("run", "sweep", "sensitivity", "tune", "duplicate", "rename", "play"),
    *("day_folder", "day_files", "readings_folder", "readings_files"),
)
_NEED_RESULT = ("export", "export_points", "export_states", "export_all", "export_sweep", "report")
_TOOLBAR = (
    *("open", "save", None, "run", "stop", "keep_best", None),
    *("sweep", "sensitivity", "stress", None, "export", "report", None, "present"),
)


class Menus(QObject):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._window, self._session = window, window.session
        self.actions: dict[str, QAction] = {}
        bar = window.menuBar()
        self._file_menu(bar.addMenu("&File"))
        self._edit_menu(bar.addMenu("&Edit"))
        self._view_menu(bar.addMenu("&View"))
        self._study_menu(bar.addMenu("&Study"))
        self._add(bar.addMenu("&Help"), "about", "&About and shortcuts", window.about, "F1")
        self._toolbar()
        for signal in (
            self._session.changed,
            window.appearance.changed,
            window.files.runner.started,
        ):
            signal.connect(self.update)
        for runner in window.stoppable:
            for signal in (runner.started, runner.done, runner.failed, runner.cancelled):
                signal.connect(self.update)

    def _add(
        self,
        menu: QMenu | None,
        name: str,
        text: str,
        slot: Callable[..., Any],
        keys: Any = None,
        short: str = "",
    ) -> QAction:
        action = self.actions[name] = QAction(text, self)
        if isinstance(keys, str):
            action.setShortcut(QKeySequence(keys))
        elif keys is not None:
            action.setShortcuts(keys)
        action.setIconText(short or text.replace("&", "").removesuffix("…"))
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(text.replace("&", "") + (f" ({shortcut})" if shortcut else ""))
        action.triggered.connect(slot)
        # On the window too, so that the shortcut works while the menu bar is hidden.
        self._window.addAction(action)
        if menu is not None:
            menu.addAction(action)
        return action

    def _file_menu(self, menu: QMenu) -> None:
        add, files, exports = partial(self._add, menu), self._window.files, self._window.exports
        add("open", "&Open folder…", files.open_folder, _Key.Open, "Open")
        add("import", "&Import files…", files.import_new, "Ctrl+I")
        add("open_project", "Open &project…", files.open_project, "Ctrl+Shift+O")
        self.recent_menu = menu.addMenu("Open &recent")
        self.recent_menu.aboutToShow.connect(self._list_recent)
        add("demo", "Open the &demo", files.open_demo)
        menu.addSeparator()
        add("save", "&Save project", files.save, _Key.Save, "Save")
        add("save_as", "Save project &as…", files.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        add("export", "&Export sensors…", exports.sensors, "Ctrl+E", "Export")
        more = partial(self._add, menu.addMenu("Export &more"))
        more("export_points", "Sensors as &points…", exports.sensor_points)
        more("export_states", "&Link states at this time…", exports.link_states)
        more("export_sweep", "&Errors against budget…", exports.sweep_table)
        more("export_all", "&All estimates and tables…", exports.all_tables)
        self.picture_menu = menu.addMenu("Save or copy a pi&cture")
        self.picture_menu.aboutToShow.connect(self._list_pictures)
        add("report", "PDF repor&t…", exports.report, "Ctrl+Shift+R", "Report")
        menu.addSeparator()
        add("quit", "&Quit", self._window.close, "Ctrl+Q")

    def _edit_menu(self, menu: QMenu) -> None:
        add, document, window = partial(self._add, menu), self._session.document, self._window
        scenarios = window.settings.scenarios
        add("undo", "&Undo", document.undo, _Key.Undo)
        add("redo", "&Redo", document.redo, _Key.Redo)
        menu.addSeparator()
        duplicate = add(
            "duplicate", "&Duplicate scenario", document.duplicate, "Ctrl+D", "Duplicate"
        )
        add("rename", "Re&name scenario", scenarios.rename, "F2")
        delete = add("delete", "De&lete scenario", document.delete, "Ctrl+Shift+D", "Delete")
        scenarios.duplicate_button.setDefaultAction(duplicate)
        scenarios.delete_button.setDefaultAction(delete)
        add("previous", "&Previous scenario", self._previous, "Ctrl+PgUp")
        add("next", "Ne&xt scenario", self._next, "Ctrl+PgDown")
        menu.addSeparator()
        add("find", "&Find a road or link", window.find_link, _Key.Find)
        for name, keys, slot in (
            ("slide_back", ("Left", "Up", "PgUp"), self._previous),
            ("slide_on", ("Right", "Down", "PgDown"), self._next),
            ("end_show", ("Esc",), window.appearance.stop_presenting),
        ):
            self._add(None, name, name, slot, [QKeySequence(key) for key in keys])

    def _view_menu(self, menu: QMenu) -> None:
        add, window = partial(self._add, menu), self._window
        look, the_map = window.appearance, window.centre.map
        add("fit", "Zoom to &fit", the_map.view.zoom_to_fit, "Ctrl+0")
        add("play", "Pla&y or pause", the_map.time_bar.play_button.toggle, "Ctrl+P")
        menu.addSeparator()
        add("add_layer", "Add a background &layer…", look.add_layer)
        add("remove_layers", "&Remove background layers", look.remove_layers)
        add("basemap", "&Basemap…", look.show_basemap).setCheckable(True)
        menu.addSeparator()
        dark = add("dark", "&Dark theme", look.set_dark, "Ctrl+T")
        dark.setCheckable(True)
        dark.setChecked(storage.setting("theme") == DARK.name)
        add("present", "&Presentation mode", look.present, "F11", "Present").setCheckable(True)
        menu.addSeparator()
        menu.addActions([dock.toggleViewAction() for dock in window.docks])
        add("reset_layout", "Reset the layou&t", window.reset_layout)

    def _study_menu(self, menu: QMenu) -> None:
        add, window, more = partial(self._add, menu), self._window, self._window.more_traffic
        add("run", "&Run", window.run, "F5")
        add("stop", "&Stop", window.stop, "Shift+F5")
        training = self._session.runs.training
        add(
            "keep_best",
            "Stop and &keep the best so far",
            training.finish_early,
            "Ctrl+K",
            "Keep best",
        )
        menu.addSeparator()
        add("sweep", "&Budget sweep", window.start_sweep, "Ctrl+B", "Sweep")
        add("sensitivity", "Se&nsitivity", window.start_sensitivity)
        add("tune", "&Tune for this budget", window.centre.sensitivity.tune)
        add("stress", "Str&ess test", window.start_stress, short="Stress")
        menu.addSeparator()
        day = partial(self._add, menu.addMenu("&Add days"))
        day("day_folder", "From a &folder…", more.days_from_folder)
        day("day_files", "From fi&les…", more.days_from_files)
        day("forget_day", "&Remove the days tested on", more.remove_test_days)
        field = partial(self._add, menu.addMenu("Estimate from &field readings"))
        field("readings_folder", "From a &folder…", more.readings_from_folder)
        field("readings_files", "From fi&les…", more.readings_from_files)
        menu.addSeparator()
        add("cluster", "&Cluster…", window.choose_cluster)

    def _toolbar(self) -> None:
        self.toolbar = bar = self._window.addToolBar("Toolbar")
        bar.setObjectName("toolbar")
        bar.setMovable(False)
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        bar.toggleViewAction().setVisible(False)
        for name in _TOOLBAR:
            if name is None:
                bar.addSeparator()
            else:
                bar.addAction(self.actions[name])
        self.button("run").setProperty("primary", True)

    def button(self, name: str) -> QToolButton:
        widget = self.toolbar.widgetForAction(self.actions[name])
        assert isinstance(widget, QToolButton)
        return widget

    @Slot()
    def update(self) -> None:
        session, document, window = self._session, self._session.document, self._window
        scene, presenting = session.scene, window.appearance.presenting
        is_open = len(document.dataset.network) > 0
        enabled = {
            **dict.fromkeys(_NEED_TRAFFIC, document.dataset.has_traffic),
            **dict.fromkeys(_NEED_RESULT, scene.finished is not None),
            **dict.fromkeys(("save", "save_as", "add_layer", "find", "fit"), is_open),
            **dict.fromkeys(("slide_back", "slide_on", "end_show"), presenting),
            "stress": scene.finished is not None and not scene.from_field,
            "stop": any(runner.busy for runner in window.stoppable),
            "keep_best": session.runs.training.busy,
            "undo": document.can_undo,
            "redo": document.can_redo,
            "delete": len(document.scenarios) > 1,
            "forget_day": document.dataset.has_test_days,
            "remove_layers": bool(document.backdrops),
            "basemap": document.dataset.network.crs is not None,
        }
        for name, state in enabled.items():
            self.actions[name].setEnabled(state)
        self.actions["present"].setChecked(presenting)
        self.actions["basemap"].setChecked(window.appearance.basemap is not None)

    def offer_picture(self, menu: QMenu, title: str, view: ThemedView) -> None:
        exports, stem = self._window.exports, title.lower().replace(" ", "_")
        add_entry(menu, "Save as PNG or SVG…", partial(exports.save_picture, view, stem))
        add_entry(menu, "Copy", partial(exports.copy_picture, view))

    @Slot()
    def _list_pictures(self) -> None:
        for old in self.picture_menu.findChildren(QMenu):
            old.deleteLater()
        self.picture_menu.clear()
        for title, view in self._window.pictures.items():
            if view.isVisible():
                self.offer_picture(self.picture_menu.addMenu(title), title, view)

    @Slot()
    def _list_recent(self) -> None:
        files = self._window.files
        self.recent_menu.clear()
        for path in files.recent:
            add_entry(self.recent_menu, menu_text(str(path)), partial(files.open, Opening(path)))
        if not files.recent:
            self.recent_menu.addAction("Nothing yet").setEnabled(False)

    @Slot()
    def _previous(self) -> None:
        self._session.document.switch_to(self._session.document.current - 1)

    @Slot()
    def _next(self) -> None:
        self._session.document.switch_to(self._session.document.current + 1)
