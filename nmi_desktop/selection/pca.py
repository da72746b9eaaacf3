"""The PCA baseline's selector: each component takes its strongest link that is still free."""

import numpy as np

from nmi_desktop.model.components import observed_components
from nmi_desktop.selection.request import Request


def select(request: Request[None]) -> None:
    placement = request.placement
    components = observed_components(request.data, request.cache)
    # A gap has a shape of its own, which would make its link the strongest of some component.
    observed_share = request.data.train.measured.mean(axis=(0, 1))
    component = 0
    for kept in placement.turns():
        components.require(len(placement.links) + 1)
        if kept is not None:
            placement.place(kept)
            continue
        strength = np.abs(components.loadings[component]).max(axis=0)
        link = placement.best(strength * observed_share)
        component += 1
        placement.place(link, component=component, loading=strength[link])
