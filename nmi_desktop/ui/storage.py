"""Where the application keeps its own files. NMI_DESKTOP_HOME puts them all in one folder."""

import os
from pathlib import Path

import platformdirs
from PySide6.QtCore import QLocale, QSettings

from nmi_desktop.traffic.display_units import UNITS, Units

_APPLICATION = "NMI Desktop"


def folder(purpose: str) -> Path:
    """For 'settings', 'autosave', 'log' or 'tiles'. It may not exist yet."""
    if home := os.environ.get("NMI_DESKTOP_HOME"):
        return Path(home) / purpose
    base = platformdirs.user_cache_path if purpose == "tiles" else platformdirs.user_data_path
    return base(_APPLICATION, appauthor=False) / purpose


def settings() -> QSettings:
    return QSettings(str(folder("settings") / "window.ini"), QSettings.Format.IniFormat)


def setting(name: str, default: str = "") -> str:
    return str(settings().value(name, default))


def preferred_units() -> Units:
    """The locale's, until the user chooses."""
    in_miles = QLocale().measurementSystem() == QLocale.MeasurementSystem.ImperialUSSystem
    return UNITS.get(setting("units"), UNITS["us" if in_miles else "metric"])
