"""Working the real window as a user does: by clicks and keys."""

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QMenu,
    QMessageBox,
    QRadioButton,
    QStyle,
    QStyleOptionSlider,
)

from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.project import save_project
from nmi_desktop.ui.importing import ImportDialog
from nmi_desktop.ui.opening import Opening
from tests.ui.probes import finish_drawing

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
PATIENCE_MS = 90_000


class Driver:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self.monkeypatch = window, qtbot, monkeypatch
        self.session, self.document = window.session, window.session.document
        workspace = window.workspace
        self.settings, self.centre, self.results = (
            workspace.settings,
            workspace.centre,
            workspace.results,
        )
        self.map, self.drawer = self.centre.map, self.centre.drawer

    @property
    def scene(self):
        return self.session.scene

    @property
    def idle(self):
        window = self.window
        files = window.session.opener.busy or window.writing
        return not (
            files
            or window.workspace.styler.busy
            or self.session.busy
            or window.commands.files.autosave.runner.busy
        )

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        QApplication.processEvents()
        self.wait(lambda: self.idle)

    def open(self, source):
        self.window.commands.files.start_with(Opening(source))
        self.settle()

    def open_project(self, dataset, scenario, path):
        save_project(project_of(dataset, (), scenario), path)
        self.open(path)

    def click(self, widget, position=None):
        assert widget.isVisible() and widget.isEnabled()
        QTest.mouseClick(widget, LEFT, pos=position or widget.rect().center())
        QApplication.processEvents()

    def tool(self, name):
        button = self.window.menus.button(name)
        # The toolbar is laid out again a moment after a change of look.
        self.wait(button.isVisible)
        self.click(button)

    def menu(self, name):
        action = self.window.menus.actions[name]
        assert action.isEnabled()
        action.trigger()
        QApplication.processEvents()

    def keys(self, sequence):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)
        QTest.keySequence(self.window, sequence)
        QApplication.processEvents()

    def choose(self, combo, key):
        """Walks there with the arrow keys in the open list."""
        self.click(combo)
        view, steps = combo.view(), combo.findData(key) - combo.currentIndex()
        assert combo.findData(key) >= 0
        for _ in range(abs(steps)):
            QTest.keyClick(view, Qt.Key.Key_Down if steps > 0 else Qt.Key.Key_Up)
        QTest.keyClick(view, Qt.Key.Key_Return)
        QApplication.processEvents()
        assert combo.key == key

    def type(self, field, text):
        field.setFocus()
        field.selectAll()
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        QApplication.processEvents()

    def tab(self, key):
        if self.scene.focus.tab != key:
            self.click(self.drawer.buttons[key])
        QApplication.processEvents()

    def side_tab(self, title):
        bar = self.settings.tabs.tabBar()
        index = next(at for at in range(bar.count()) if bar.tabText(at) == title)
        self.click(bar, bar.tabRect(index).center())

    def from_menu(self, button, entry):
        """A click would not return until the button's menu is closed."""
        button.menu().popup(QPoint(20, 20))
        self.pick_from_popup(entry)

    def drag_slider(self, slider, *shares):
        option = QStyleOptionSlider()
        slider.initStyleOption(option)
        handle = slider.style().subControlRect(
            QStyle.ComplexControl.CC_Slider, option, QStyle.SubControl.SC_SliderHandle, slider
        )
        QTest.mousePress(slider, LEFT, pos=handle.center())
        for share in shares:
            end = QPoint(round(share * slider.width()), slider.height() // 2)
            QTest.mouseMove(slider, end)
            QApplication.processEvents()
        QTest.mouseRelease(slider, LEFT, pos=end)
        QApplication.processEvents()

    def click_link(self, link):
        QApplication.processEvents()
        finish_drawing(self.map.view)
        self.click(self.map.view, self.map.view.position_of(int(link)))

    def click_row(self, table, row):
        index = table.model().index(row, 0)
        table.scrollTo(index)
        self.click(table.viewport(), table.visualRect(index).center())

    def lasso(self, *corners):
        view = self.map.view
        QTest.mousePress(view, LEFT, pos=corners[0])
        for corner in corners[1:]:
            QTest.mouseMove(view, corner)
        QTest.mouseRelease(view, LEFT, pos=corners[-1])
        QApplication.processEvents()

    def pick_from_popup(self, text):
        menu = QApplication.activePopupWidget()
        assert isinstance(menu, QMenu)
        action = next(action for action in menu.actions() if action.text().startswith(text))
        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
        QApplication.processEvents()

    def answer_files(self, path):
        """The system's file dialogs cannot be clicked; they all answer with this path."""
        answers = {
            "getSaveFileName": (str(path), ""),
            "getOpenFileName": (str(path), ""),
            "getOpenFileNames": ([str(path)], ""),
            "getExistingDirectory": str(path),
        }
        for name, answer in answers.items():
            self.monkeypatch.setattr(QFileDialog, name, lambda *_, answer=answer: answer)

    def when_asked(self, act, kind=QDialog):
        """Act on the next dialog of this kind once it shows."""
        timer = QTimer(self.window, interval=5)

        def look():
            shown = (each for each in self.window.findChildren(kind) if each.isVisible())
            if (dialog := next(shown, None)) is not None:
                timer.stop()
                act(dialog)

        timer.timeout.connect(look)
        timer.start()
        return timer

    def answer(self, text):
        return self.when_asked(lambda box: self.press(box, text), QMessageBox)

    def press(self, box, text):
        QTest.mouseClick(next(b for b in box.buttons() if b.text() == text), LEFT)

    def import_through(self, name, answer=0):
        """Accept the import dialog that a menu entry opens, or else cancel; gives its headline."""
        headlines = []

        def finish(dialog):
            self.wait(lambda: not dialog.runner.busy)
            headlines.append(dialog.preview.headline.text())
            if answer:
                QTest.mouseClick(dialog.findChildren(QRadioButton)[-1], LEFT, pos=QPoint(8, 8))
            ready = dialog.open_button.isEnabled()
            QTest.mouseClick(dialog.open_button if ready else dialog.cancel_button, LEFT)

        self.when_asked(finish, ImportDialog)
        self.menu(name)
        return headlines[0]

    def messages(self):
        """Read and dismiss the open message boxes."""
        boxes = [box for box in self.window.findChildren(QMessageBox) if box.isVisible()]
        texts = [box.text() for box in boxes]
        for box in boxes:
            box.close()
        return texts

    def markers(self):
        return {group.style: sorted(group.links) for group in self.map.view.content.groups}
