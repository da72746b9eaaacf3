"""What a sensor on each link would take off the variance of the network averages."""

from collections.abc import Iterator, Sequence

import numpy as np

from nmi_desktop.model.posterior import MAX_SENSORS, Posterior
from nmi_desktop.model.prior import Prior
from nmi_desktop.model.whitening import whitening
from nmi_desktop.traffic.arrays import DENSITY, Floats, Ints, usable_scale

# Growing the factor means copying it, so it starts with room for 550 sensors.
_FIRST_ROWS = 1100


class Uncertainty:
    """Among some links, given the sensors so far. The targets are in units of their peaks."""

    def __init__(self, readings: Floats, with_targets: Floats, observed_share: Floats) -> None:
        # (2, 2, links): the covariance of a link's two readings.
        self.readings = readings
        # (targets, 2, links): their covariance with each target.
        self.with_targets = with_targets
        self.observed_share = observed_share

    def gains(self) -> Floats:
        """A link earns only for the share of the time in which it was really observed."""
        (a, b), (_, d) = self.readings
        first, second = self.with_targets[:, 0], self.with_targets[:, 1]
        explained = (first * (first * d - 2 * b * second) + second * second * a).sum(axis=0)
        determinant = a * d - b * b
        gains = np.divide(explained, determinant, out=np.zeros_like(a), where=determinant > 0)
        return np.asarray(gains * self.observed_share)

    def subset(self, links: Ints) -> "Uncertainty":
        parts = (self.readings, self.with_targets, self.observed_share)
        return Uncertainty(*(part.take(links, axis=-1) for part in parts))

    def change(self, sign: int, links: Floats, targets: Floats) -> None:
        """Add or remove variance along whitened directions: (k, 2, links) and (k, targets)."""
        self.readings += sign * np.einsum("kap,kbp->abp", links, links)
        moved = (sign * targets.T).astype(links.dtype) @ links.reshape(len(links), -1)
        self.with_targets += moved.reshape(self.with_targets.shape)


class Design:
    """A pivoted Cholesky factorisation of Σ, with a block of sensors as each pivot."""

    def __init__(self, prior: Prior, regions: Sequence[Floats] = ()) -> None:
        """The targets are the network's averages, and those of each region's (2, links) weights."""
        self._prior = prior
        targets = [
            target
            for weights in (prior.weights, *regions)
            for target in enumerate(weights / usable_scale(prior.course(weights).max(0))[:, None])
        ]
        with_targets, readings = prior.with_sums(targets), prior.variances()
        readings[(0, 1), (0, 1)] += prior.noise
        variance = 0.0
        for row, (variable, weights) in zip(with_targets, targets, strict=True):
            # A sensor also sees its own link's share of the noise.
            row[variable] += weights * np.minimum(prior.noise, prior.scatter)[variable]
            variance += row[variable] @ weights
        self.uncertainty = Uncertainty(readings, with_targets, prior.observed_share)
        # Of all targets together, before any sensor.
        self.variance = variance or 1.0
        lane_km = prior.weights[DENSITY]
        totals = usable_scale(np.einsum("vvp,p->v", prior.variances(), lane_km))
        self._link_weights = (lane_km / totals[:, None] / 2).astype(np.float32)
        # A row holds every link's density, then every link's flow.
        self._factor = np.empty((0, prior.mean.size), np.float32)
        self._rows = 0

    @property
    def nbytes(self) -> int:
        return self._factor[: self._rows].nbytes

    def covariance(self, links: Ints) -> Floats:
        """What is left of it among these: (2, links, 2, links)."""
        left, factor = self._prior.covariance(links, links), self._columns(links)
        left -= (factor.T @ factor).reshape(left.shape)
        return left

    def observe(self, sensors: Ints) -> Floats:
        """Returns what each takes off the links' variance in turn, as a share of that at first."""
        if self._rows >= 2 * MAX_SENSORS:
            return np.zeros(len(sensors))
        left = self._prior.covariance(sensors).reshape(2 * len(sensors), -1)
        left -= self._columns(sensors).T @ self._factor[: self._rows]
        pivot = left.take(self._places(sensors), axis=1).astype(float)
        pivot += np.diag(self._prior.noise[:, sensors].ravel())
        # Sensor by sensor, so that each has two rows of the factor to itself.
        order = np.arange(len(left)).reshape(2, -1).T.ravel()
        whiten = whitening(pivot[order][:, order])[:, np.argsort(order)]
        rows = np.matmul(whiten.astype("f4"), left, out=self._new_rows(len(left)))
        targets = self.uncertainty.with_targets.take(sensors, axis=2).reshape(-1, len(left))
        self.uncertainty.change(-1, rows.reshape(len(rows), 2, -1), whiten @ targets.T)
        shares = np.square(rows, out=left) @ self._link_weights.ravel()
        return np.asarray(shares.reshape(-1, 2).sum(axis=1))

    def _places(self, links: Ints) -> Ints:
        return np.concatenate([links, links + self._prior.mean.shape[1]])

    def _columns(self, links: Ints) -> Floats:
        return self._factor[: self._rows].take(self._places(links), axis=1)

    def _new_rows(self, count: int) -> Floats:
        first, self._rows = self._rows, self._rows + count
        if self._rows > len(self._factor):
            # Rows take no memory until they are written.
            room = min(max(3 * self._rows, _FIRST_ROWS), 2 * MAX_SENSORS)
            grown = np.empty((max(room, self._rows), self._factor.shape[1]), "f4")
            grown[:first], self._factor = self._factor[:first], grown
        return self._factor[first : self._rows]


def gains_after_each_loss(
    prior: Prior, sensors: Ints, among: Sequence[Ints] | None = None
) -> Iterator[Floats]:
    """For each sensor in turn, the gains if it were lost: of all links, or of its own `among`."""
    posterior, design = Posterior(prior, sensors), Design(prior)
    used = posterior.used
    with_targets = design.uncertainty.with_targets[:, :, used].reshape(-1, 2 * len(used))
    design.observe(used)
    precision, everything = posterior.precision, np.arange(prior.mean.shape[1])
    covariance = prior.covariance(used).reshape(len(precision), 2, -1)
    place = {sensor: column for column, sensor in enumerate(used.tolist())}
    for rank, sensor in enumerate(sensors.tolist()):
        without = design.uncertainty.subset(everything if among is None else among[rank])
        if sensor in place:
            pair = [place[sensor], place[sensor] + len(used)]
            whitened = whitening(precision[np.ix_(pair, pair)]) @ precision[pair]
            with_links = covariance if among is None else covariance.take(among[rank], axis=2)
            links = np.tensordot(whitened.astype(np.float32), with_links, 1)
            without.change(1, links, whitened @ with_targets.T)
        yield without.gains()
