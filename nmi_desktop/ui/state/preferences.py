"""How the user likes things shown, whatever project is open."""

from dataclasses import dataclass

from nmi_desktop.traffic.display_units import UNITS, Units
from nmi_desktop.ui import storage
from nmi_desktop.ui.map import Basemap
from nmi_desktop.ui.theme import DARK, LIGHT


@dataclass(frozen=True)
class Preferences:
    units: Units
    dark: bool
    # A Dask scheduler's address; empty to run here.
    scheduler: str
    presenting: bool = False
    # Off at every launch: tiles tell their server which city is being looked at.
    basemap: Basemap | None = None

    @classmethod
    def load(cls) -> "Preferences":
        is_dark = storage.setting("theme") == DARK.name
        return cls(storage.preferred_units(), is_dark, storage.setting("scheduler"))

    def save_changes(self, before: "Preferences") -> None:
        """Only those, so that units go on following the locale until the user chooses."""
        earlier = before._stored()
        for name, value in self._stored().items():
            if value != earlier[name]:
                storage.settings().setValue(name, value)

    def _stored(self) -> dict[str, str]:
        return {
            "units": next(name for name, units in UNITS.items() if units == self.units),
            "theme": (DARK if self.dark else LIGHT).name,
            "scheduler": self.scheduler,
        }
