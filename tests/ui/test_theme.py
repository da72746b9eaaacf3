from collections import Counter

import pytest
from PySide6.QtGui import QColor, QTextDocument
from PySide6.QtWidgets import QAbstractButton, QLabel, QWidget

from nmi_desktop.ui.plots import MfdPlot
from nmi_desktop.ui.text import menu_text, number_text, plain_tooltip
from nmi_desktop.ui.theme import (
    DARK,
    LIGHT,
    method_colour,
    method_symbol,
)
from tests.ui.probes import finish_drawing

COMMON = [
    ("nmi", "ignnk"),
    ("nmi", "kriging"),
    ("variance", "kriging"),
    ("variance", "ignnk"),
    ("pca", "pca"),
    ("volume", "kriging"),
    ("random", "kriging"),
    ("manual", "kriging"),
]


def contrast(first, second):
    def luminance(colour):
        channels = QColor(colour).getRgbF()[:3]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    low, high = sorted(map(luminance, (first, second)))
    return high / low


@pytest.mark.parametrize("theme", [LIGHT, DARK], ids=lambda theme: theme.name)
def test_text_and_methods_stand_out(theme):
    for ink in (theme.text, theme.muted, theme.accent, theme.good, theme.warning, theme.danger):
        assert min(contrast(ink, theme.window), contrast(ink, theme.surface)) >= 4.5
    assert contrast(theme.on_accent, theme.accent) >= 4.5
    assert all(contrast(method_colour(*method), theme.surface) > 2.2 for method in COMMON)


def test_common_methods_are_distinct_and_new_ones_borrow_no_colour():
    colours = {method_colour(*method) for method in COMMON}
    assert len(colours) == len({method_symbol(*method) for method in COMMON}) == len(COMMON)
    assert not colours & {method_colour(f"new {number}", "kriging") for number in range(50)}


def test_a_window_that_changes_its_look_matches_one_that_started_with_it(user, launch, tmp_path):
    user.tab("stress")
    fixed, usual = MfdPlot(theme=LIGHT), user.results.answer.detail.font().pointSizeF()
    user.keys("F11")
    user.keys("Ctrl+T")
    user.settle()
    assert user.results.answer.detail.font().pointSizeF() > 1.3 * usual
    assert user.results.errors.view_font().pixelSize() > fixed.view_font().pixelSize()
    views = (user.results.errors, fixed, user.map.view)
    finish_drawing(user.map.view)
    corners = [view.grab().toImage().pixelColor(2, 2).name() for view in views]
    assert corners == [DARK.surface, LIGHT.surface, DARK.land]
    user.keys("Esc")
    user.settle()
    fresh = launch()
    fresh.open(tmp_path / "start.nmiproj")

    def styles(driver):
        driver.tab("stress")
        return [
            (type(widget), widget.font().pointSizeF(), widget.palette().windowText().color().name())
            for widget in driver.window.findChildren(QWidget)
            if widget.ensurePolished() or isinstance(widget, QLabel | QAbstractButton)
        ]

    assert Counter(styles(user)) == Counter(styles(fresh))


@pytest.mark.parametrize("text", ["<b>Main</b> & 5th", "a < b\n<img src=x>", "two  spaces &amp;"])
def test_tooltips_show_text_literally(qapp, text):
    document = QTextDocument()
    document.setHtml(plain_tooltip(text))
    assert document.toPlainText() == text


def test_menu_and_number_text():
    assert menu_text("Lake & 5th\tAve") == "Lake && 5th Ave"
    values = (1234.5, 0.04912, -3.0, -0.0, float("nan"))
    assert [number_text(value) for value in values] == ["1,234", "0.0491", "−3", "0", "–"]
