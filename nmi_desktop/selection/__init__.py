"""Choosing the links that get sensors. A selector is one module and one line in SELECTORS."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from nmi_desktop.selection.request import Request
from nmi_desktop.traffic.dataset import MAP_ONLY, VOLUMES_ONLY
from nmi_desktop.traffic.estimate import STANDS_FOR

STRATIFIED = "stratified"
_SAMPLE_TERMS = {STANDS_FOR: "The lane-km that this draw stands for"}


@dataclass(frozen=True)
class Selector:
    label: str
    summary: str
    # Has `select(request)`. Loaded on first use, so that the window opens sooner.
    module: str
    # What each recorded term means, by its column name.
    terms: Mapping[str, str]
    # Whether the seed matters.
    is_random: bool = False
    # Whether it takes seconds to get to its first sensor, in a city.
    slow: bool = False
    # The levels of data without traffic over time that will do.
    works_without_traffic: tuple[str, ...] = ()

    def load(self) -> ModuleType:
        return import_module(f"{__name__}.{self.module}")

    def select(self, request: Request[Any]) -> None:
        self.load().select(request)


SELECTORS = {
    "nmi": Selector(
        "NMI",
        "The paper's method: links that share the most information with the others.",
        "nmi.greedy",
        {
            "gain": "Information coverage added over the unobserved links (G)",
            "importance": "Bonus for a long, busy and variable link (O)",
            "penalty": "Overlap with the sensors chosen before (P)",
            "score": "Gain plus importance minus penalty (Δ)",
        },
        slow=True,
    ),
    "variance": Selector(
        "Variance",
        "Links that cut the MFD's expected error on a new day the most.",
        "variance",
        {
            "mfd_gain": "Share of the MFD's expected squared error that it removes",
            "link_gain": "Share of the links' expected squared error that it removes",
        },
    ),
    "pca": Selector(
        "PCA",
        "The paper's baseline: the strongest link of each principal component.",
        "pca",
        {
            "component": "The principal component that this link stands for",
            "loading": "The link's absolute loading on that component",
        },
    ),
    "volume": Selector(
        "Volume",
        "The links that carry the most vehicle-kilometres.",
        "volume",
        {"veh_km_h": "Mean vehicle-kilometres per hour in training"},
        works_without_traffic=(VOLUMES_ONLY,),
    ),
    STRATIFIED: Selector(
        "Stratified",
        "A sample spread over road classes and the map. It needs no traffic.",
        "stratified",
        _SAMPLE_TERMS,
        is_random=True,
        works_without_traffic=(MAP_ONLY, VOLUMES_ONLY),
    ),
    "random": Selector(
        "Random",
        "A simple random sample of the links, as a baseline.",
        "random_sample",
        _SAMPLE_TERMS,
        is_random=True,
        works_without_traffic=(MAP_ONLY, VOLUMES_ONLY),
    ),
}
