"""The menus, the toolbar and their shortcuts."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QSize, Qt, Slot
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QSizePolicy, QToolButton, QWidget

from nmi_desktop import __version__
from nmi_desktop.traffic.display_units import US
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.panels.availability import why_not
from nmi_desktop.ui.panels.base import PanelContext
from nmi_desktop.ui.panels.pictures import PictureMenus
from nmi_desktop.ui.panels.workspace import Workspace
from nmi_desktop.ui.state.focus import MAP_PAGE
from nmi_desktop.ui.text import menu_text
from nmi_desktop.ui.widgets.controls import add_entry, set_disabled_reason
from nmi_desktop.ui.widgets.icons import icon

_Key = QKeySequence.StandardKey
# Groups of commands, each with its icon.
_TOOLBAR = (
    {"open": "folder-open-outline", "save": "content-save-outline"},
    {"run": "play", "stop": "stop", "keep_best": "flag-checkered"},
    {"show_map": "map-outline", "show_sweep": "chart-line", "show_sensitivity": "tune-variant"},
    {"export": "export-variant", "report": "file-document-outline"},
    {"present": "presentation"},
)
_ICONS = {name: glyph for group in _TOOLBAR for name, glyph in group.items()}
_ICONS |= {"duplicate": "content-duplicate", "delete": "trash-can-outline"}
_PAGES = {"show_map": MAP_PAGE, "show_sweep": "sweep", "show_sensitivity": "sensitivity"}


class Menus(QObject):
    def __init__(self, window: QMainWindow, context: PanelContext, workspace: Workspace) -> None:
        super().__init__(window)
        self._window, self._workspace = window, workspace
        self._source, self._commands = context.source, context.commands
        self.actions: dict[str, QAction] = {}
        self._dark: bool | None = None
        bar = window.menuBar()
        self._file_menu(bar.addMenu("&File"))
        self._edit_menu(bar.addMenu("&Edit"))
        self._view_menu(bar.addMenu("&View"))
        self._study_menu(bar.addMenu("&Study"))
        self._add(bar.addMenu("&Help"), "about", "&About and shortcuts", self._about, "F1")
        self._toolbar()
        self._source.changed.connect(self.update)
        self._source.activity_changed.connect(self._show_activity)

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
            menu.setToolTipsVisible(True)
        return action

    def _file_menu(self, menu: QMenu) -> None:
        add, files, exports = partial(self._add, menu), self._commands.files, self._commands.exports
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
        menu.addMenu(PictureMenus(self._workspace.pictures, self._commands, self._window).menu)
        add("report", "PDF repor&t…", exports.report, "Ctrl+Shift+R", "Report")
        menu.addSeparator()
        add("quit", "&Quit", self._window.close, "Ctrl+Q")

    def _edit_menu(self, menu: QMenu) -> None:
        add, plan = partial(self._add, menu), self._commands.plan
        scenarios = self._workspace.settings.scenarios
        add("undo", "&Undo", plan.undo, _Key.Undo)
        add("redo", "&Redo", plan.redo, _Key.Redo)
        menu.addSeparator()
        duplicate = add("duplicate", "&Duplicate scenario", plan.duplicate, "Ctrl+D", "Duplicate")
        add("rename", "Re&name scenario", scenarios.rename, "F2")
        delete = add("delete", "De&lete scenario", plan.delete, "Ctrl+Shift+D", "Delete")
        scenarios.duplicate_button.setDefaultAction(duplicate)
        scenarios.delete_button.setDefaultAction(delete)
        add("previous", "&Previous scenario", plan.previous, "Ctrl+PgUp")
        add("next", "Ne&xt scenario", plan.next, "Ctrl+PgDown")
        menu.addSeparator()
        add("find", "&Find a road or link", self._find, _Key.Find)
        for name, keys, slot in (
            ("presentation_previous", ("Left", "Up", "PgUp"), plan.previous),
            ("presentation_next", ("Right", "Down", "PgDown"), plan.next),
            ("end_presentation", ("Esc",), self._commands.view.stop_presenting),
        ):
            self._add(None, name, name, slot, [QKeySequence(key) for key in keys])

    def _view_menu(self, menu: QMenu) -> None:
        add, view, the_map = (
            partial(self._add, menu),
            self._commands.view,
            self._workspace.centre.map,
        )
        add("show_map", "&Map", self._show_page, "Ctrl+1").setCheckable(True)
        add("show_sweep", "Budget s&weep", self._show_page, "Ctrl+2", "Sweep").setCheckable(True)
        add("show_sensitivity", "Se&nsitivity", self._show_page, "Ctrl+3").setCheckable(True)
        menu.addSeparator()
        add("fit", "Zoom to &fit", the_map.view.zoom_to_fit, "Ctrl+0")
        add("play", "Pla&y or pause", the_map.time_bar.play_button.toggle, "Ctrl+P")
        menu.addSeparator()
        add("add_layer", "Add a background &layer…", view.add_layer)
        add("remove_layers", "&Remove background layers", view.remove_layers)
        add("basemap", "&Basemap…", view.show_basemap).setCheckable(True)
        menu.addSeparator()
        add("us_units", "&US units (miles)", view.set_us_units, "Ctrl+U").setCheckable(True)
        add("dark", "&Dark theme", view.set_dark, "Ctrl+T").setCheckable(True)
        add("present", "&Presentation mode", view.present, "F11", "Present").setCheckable(True)
        menu.addSeparator()
        menu.addActions([dock.toggleViewAction() for dock in self._workspace.docks])
        add("reset_layout", "Reset the layou&t", self._workspace.reset_layout)

    def _study_menu(self, menu: QMenu) -> None:
        add, runs, more = partial(self._add, menu), self._commands.runs, self._commands.traffic
        centre = self._workspace.centre
        add("run", "&Run", runs.run, "F5")
        add("stop", "&Stop", runs.stop, "Shift+F5")
        add("keep_best", "Stop and &keep the best so far", runs.keep_best, "Ctrl+K", "Keep best")
        menu.addSeparator()
        add("sweep", "Run a &budget sweep", centre.sweep.start, "Ctrl+B")
        add("sensitivity", "Run se&nsitivity", centre.sensitivity.start)
        add("tune", "&Tune for this budget", centre.sensitivity.tune)
        add("stress", "Run a str&ess test", runs.stress)
        menu.addSeparator()
        day = partial(self._add, menu.addMenu("&Add days"))
        day("day_folder", "From a &folder…", more.days_from_folder)
        day("day_files", "From fi&les…", more.days_from_files)
        day("remove_test_days", "&Remove the days tested on", more.remove_test_days)
        field = partial(self._add, menu.addMenu("Estimate from &field readings"))
        field("readings_folder", "From a &folder…", more.readings_from_folder)
        field("readings_files", "From fi&les…", more.readings_from_files)
        menu.addSeparator()
        add("cluster", "&Cluster…", runs.choose_cluster)

    def _toolbar(self) -> None:
        self.toolbar = bar = self._window.addToolBar("Toolbar")
        bar.setObjectName("toolbar")
        bar.setMovable(False)
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.setIconSize(QSize(18, 18))
        bar.toggleViewAction().setVisible(False)
        for group in _TOOLBAR:
            bar.addActions([self.actions[name] for name in group])
            bar.addSeparator()
        spring, search = QWidget(), self._workspace.centre.map.search
        spring.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Minimum)
        search.setMaximumWidth(40 * search.fontMetrics().averageCharWidth())
        search.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        bar.addWidget(spring)
        bar.addWidget(search)
        self.button("run").setProperty("primary", True)

    def button(self, name: str) -> QToolButton:
        widget = self.toolbar.widgetForAction(self.actions[name])
        assert isinstance(widget, QToolButton)
        return widget

    @Slot()
    def update(self) -> None:
        scene = self._source.scene
        preferences = scene.preferences
        for name, action in self.actions.items():
            if name != "stop":
                set_disabled_reason(why_not(scene, name), action)
        self._show_activity()
        ticked = {
            "present": preferences.presenting,
            "dark": preferences.dark,
            "us_units": preferences.units == US,
            "basemap": preferences.basemap is not None,
            **{name: page == scene.focus.page for name, page in _PAGES.items()},
        }
        for name, state in ticked.items():
            self.actions[name].setChecked(state)
        if preferences.dark != self._dark:
            self._dark = preferences.dark
            for name, glyph in _ICONS.items():
                self.actions[name].setIcon(icon(glyph, on_accent=name == "run"))
                self.actions[name].setIconVisibleInMenu(False)

    @Slot()
    def _show_activity(self) -> None:
        set_disabled_reason(
            "" if self._source.can_stop else "Nothing is running.", self.actions["stop"]
        )

    @Slot()
    def _show_page(self) -> None:
        name = next(name for name in _PAGES if self.actions[name] is self.sender())
        self._commands.view.set_focus(page=_PAGES[name])
        # A click on the page that is open changes no scene, but has unticked its button.
        self.update()

    @Slot()
    def _find(self) -> None:
        search = self._workspace.centre.map.search
        search.setFocus()
        search.selectAll()

    @Slot()
    def _list_recent(self) -> None:
        files = self._commands.files
        self.recent_menu.clear()
        for path in files.recent:
            add_entry(self.recent_menu, menu_text(str(path)), partial(files.open_path, path))
        if not files.recent:
            self.recent_menu.addAction("Nothing yet").setEnabled(False)

    @Slot()
    def _about(self) -> None:
        native = QKeySequence.SequenceFormat.NativeText
        shortcuts = [
            f"{action.shortcut().toString(native)}\t{action.text().replace('&', '')}"
            for action in self.actions.values()
            if not action.shortcut().isEmpty() and "&" in action.text()
        ]
        text = (
            f"NMI Desktop {__version__} decides where traffic sensors go. It implements the method "
            "of Zhang, Fakhrmoosavi and Zaghi, and adds quicker ones. The demo city is simulated."
        )
        dialogs.tell(
            self._window, "About NMI Desktop", "\n".join([text, "", *shortcuts]), warning=False
        )
