"""IGNNK's settings, apart from torch so that they can be read without loading it."""

from dataclasses import dataclass

from nmi_desktop.traffic.errors import require_range

# Per field: what users call it, and its range.
IGNNK_RANGES = {
    "window": ("The input window", 1, 24),
    "order": ("The diffusion order", 1, 6),
    "layers": ("The number of diffusion layers", 1, 4),
    "hidden": ("The hidden dimension", 2, 256),
    "learning_rate": ("The learning rate", 1e-6, 1),
    "batch_size": ("The batch size", 1, 4096),
    "max_epochs": ("The number of epochs", 1, 10_000),
    "patience": ("The patience", 1, 10_000),
    "sensor_weight": ("The observed-link loss weight β", 0, 1000),
    "mfd_weight": ("The MFD loss weight", 0, 1000),
    "physics_weight": ("The non-negativity loss weight", 0, 1000),
    "sensor_dropout": ("The share of sensors dropped in training", 0, 0.9),
}


@dataclass(frozen=True)
class IgnnkSettings:
    """The defaults are the paper's."""

    window: int = 4
    order: int = 3
    layers: int = 2
    hidden: int = 64
    learning_rate: float = 0.001
    batch_size: int = 32
    max_epochs: int = 200
    patience: int = 20
    sensor_weight: float = 0.1
    mfd_weight: float = 0.2
    physics_weight: float = 0.2
    # Not in the paper: hide this share of the sensors, drawn anew for each training interval.
    sensor_dropout: float = 0.0

    def __post_init__(self) -> None:
        for field, (name, lowest, highest) in IGNNK_RANGES.items():
            require_range(name, getattr(self, field), lowest, highest)


IGNNK_PRESETS = {
    "paper": IgnnkSettings(),
    # A heavier MFD term learns the network averages in a quarter of the epochs, at some cost to
    # the single links.
    "fast": IgnnkSettings(
        hidden=16, learning_rate=0.01, batch_size=4, max_epochs=10, patience=5, mfd_weight=2.0
    ),
}
