"""The links with the most vehicle-kilometres, as engineers choose today."""

from nmi_desktop.selection.request import Request
from nmi_desktop.traffic.arrays import FLOW


def select(request: Request) -> None:
    mean, _ = request.data.observed_moments
    travel = mean[FLOW] * request.data.network.length_km
    for kept in request.placement.turns():
        link = request.placement.best(travel) if kept is None else kept
        request.placement.place(link, veh_km_h=travel[link])
