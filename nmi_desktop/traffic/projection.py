"""Moving shapes between coordinate systems."""

from functools import cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Transformer

WGS84 = "EPSG:4326"


@cache
def _transformer(source: str, target: str) -> Transformer:
    """Kept, as looking one up takes far longer than using it. pyproj makes a copy per thread."""
    return Transformer.from_crs(source, target, always_xy=True)


def reproject(geometry: NDArray[Any], source: str, target: str) -> NDArray[Any]:
    transformer = _transformer(source, target)
    return np.asarray(
        shapely.transform(geometry, lambda xy: np.column_stack(transformer.transform(*xy.T)))
    )


def local_crs(geometry: NDArray[Any], crs: str) -> str:
    """A transverse Mercator through the shapes' middle: true to scale across a city."""
    centre = np.median(shapely.get_coordinates(geometry), axis=0)
    longitude, latitude = _transformer(crs, WGS84).transform(*centre)
    return f"+proj=tmerc +lat_0={latitude:.4f} +lon_0={longitude:.4f} +datum=WGS84 +units=m"
