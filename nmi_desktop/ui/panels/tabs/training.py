"""IGNNK's loss, epoch by epoch."""

import numpy as np

from nmi_desktop.ui.figures import colour_of
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.plots import Curve, CurvePlot, Guide
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.theme import current_theme
from nmi_desktop.ui.widgets.layout import column


class TrainingPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.plot = CurvePlot()
        self.plot.set_axes("Epoch", "Loss (no unit)", y_from_zero=False)
        self.plot.set_placeholder("Estimate by IGNNK and press Run to watch it train.")
        self.setLayout(column(self.plot, margin=4))

    def draw(self, scene: Scene) -> None:
        curves, guides = [], []
        if scene.result is not None and len(losses := scene.result.losses):
            epochs, symbol = np.arange(1, len(losses) + 1), "o" if len(losses) < 15 else None
            curves = [
                Curve("Training", current_theme().muted, symbol, epochs, losses[:, 0], dashed=True),
                Curve("Validation", colour_of(scene.result.scenario), symbol, epochs, losses[:, 1]),
            ]
            best = int(losses[:, 1].argmin()) + 1
            guides = [Guide(x=best, label=f"Best: {best}")]
        self.plot.set_stale(scene.stale)
        self.plot.set_curves(curves)
        self.plot.set_guides(guides)
