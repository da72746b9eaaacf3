"""The links with the most vehicle-kilometres, as engineers choose today."""

import numpy as np

from nmi_desktop.selection.request import Request
from nmi_desktop.traffic.arrays import FLOW


def select(request: Request[None]) -> None:
    network = request.data.network
    if request.data.has_traffic or network.volumes is None:
        flow = request.data.observed_moments[0][FLOW]
    else:
        flow = np.nan_to_num(network.volumes) / (24 if network.volume_period == "day" else 1)
    travel = flow * network.length_km
    for kept in request.placement.turns():
        link = request.placement.best(travel) if kept is None else kept
        request.placement.place(link, veh_km_h=travel[link])
