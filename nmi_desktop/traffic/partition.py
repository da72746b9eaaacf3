"""Finding connected regions of like congestion, by normalised cuts (Ji and Geroliminis, 2012)."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg
from scipy.spatial import KDTree

from nmi_desktop.traffic.arrays import Bools, Floats, Ints, usable_scale
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.strata import hilbert_distances

# A cut may miss the sizes that would make all regions equal by this share.
_SLACK = 0.25
# Congestion is first averaged over about this many steps along the roads.
_SMOOTHING_STEPS = 6
# However unlike two neighbours are, they are this alike.
_MIN_SIMILARITY = 0.02
# Links that no road joins, such as lone detectors, are joined to this many near them.
_BRIDGES = 4
# A node of more links than this is a placeholder, and no junction.
_LARGEST_JUNCTION = 64
_DENSE_LINKS = 200


def partition(network: Network, congestion: Floats, sizes: Floats, count: int) -> Ints:
    """Per link, its region, numbered from north to south. NaN congestion is unknown."""
    similarity = _similarity(_neighbours(network), congestion)
    region = np.zeros(len(network), dtype=np.int64)
    waiting, found = [(np.arange(len(network)), count)], 0
    while waiting:
        links, parts = waiting.pop()
        if parts == 1:
            region[links], found = found, found + 1
            continue
        first = _cut(similarity[links][:, links], sizes[links], parts // 2 / parts)
        share = round(parts * sizes[links[first]].sum() / sizes[links].sum())
        share = int(np.clip(share, max(1, parts - (~first).sum()), min(parts - 1, first.sum())))
        waiting += [(links[first], share), (links[~first], parts - share)]
    north = np.bincount(region, network.map_midpoints[:, 1]) / np.bincount(region)
    return np.argsort(np.argsort(-north, kind="stable"))[region]


def _neighbours(network: Network) -> sparse.csr_array:
    """Links that meet at a node, and bridges that make one whole of separate parts."""
    links = np.arange(len(network))
    nodes = np.unique(network.from_nodes + network.to_nodes, return_inverse=True)[1]
    meeting = np.bincount(nodes)[nodes] <= _LARGEST_JUNCTION
    ends = sparse.csr_array((meeting.astype(float), (np.tile(links, 2), nodes)))
    touching = ends @ ends.T
    touching.eliminate_zeros()
    parts, part = csgraph.connected_components(touching)
    if parts > 1:
        points = network.map_midpoints
        near = KDTree(points).query(points, min(_BRIDGES + 1, len(links)))[1]
        chain = np.argsort(hilbert_distances(points), kind="stable")
        touching = _bridged(touching, part, np.repeat(links, near.shape[1]), near.ravel())
        part = csgraph.connected_components(touching)[1]
        touching = _bridged(touching, part, chain[:-1], chain[1:])
    return sparse.csr_array((touching + sparse.eye_array(len(links)) > 0).astype(float))


def _bridged(graph: sparse.csr_array, part: Ints, first: Ints, second: Ints) -> sparse.csr_array:
    apart = part[first] != part[second]
    bridges = sparse.csr_array((np.ones(apart.sum()), (first[apart], second[apart])), graph.shape)
    return graph + bridges + bridges.T


def _similarity(neighbours: sparse.csr_array, congestion: Floats) -> sparse.csr_array:
    """exp(−(kᵢ − kⱼ)² / σ²) between neighbours, where σ is their typical difference."""
    known = ~np.isnan(congestion)
    sums = np.c_[np.where(known, congestion, 0), known]
    for _ in range(_SMOOTHING_STEPS):
        sums = neighbours @ sums / neighbours.sum(axis=1)[:, None]
    level = np.divide(sums[:, 0], sums[:, 1], out=np.full(len(sums), np.nan), where=sums[:, 1] > 0)
    rows, columns = neighbours.nonzero()
    steps = np.nan_to_num(level[rows] - level[columns]) ** 2
    alike = np.exp(-steps / usable_scale(np.sqrt(steps.mean())) ** 2) + _MIN_SIMILARITY
    return sparse.csr_array((alike * (rows != columns), (rows, columns)), neighbours.shape)


def _cut(similarity: sparse.csr_array, sizes: Floats, share: float) -> Bools:
    """One side of the least normalised cut that leaves about this share on either side."""
    similarity.eliminate_zeros()
    order = np.argsort(_fiedler_vector(similarity), kind="stable")
    ordered = similarity[order][:, order]
    degrees = np.cumsum(ordered.sum(axis=1))
    cuts = (degrees - 2 * np.cumsum(sparse.tril(ordered).sum(axis=1)))[:-1]
    normalised = cuts / degrees[:-1] + cuts / (degrees[-1] - degrees[:-1])
    taken = np.cumsum(sizes[order])[:-1] / sizes.sum()
    misfit = np.abs(np.minimum(taken, 1 - taken) / share - 1)
    best = np.where(misfit <= max(_SLACK, misfit.min()), normalised, np.inf).argmin()
    first = np.isin(np.arange(len(order)), order[: best + 1])
    # Islands join the side that surrounds them.
    for _ in range(2):
        inside = np.flatnonzero(first)
        part = csgraph.connected_components(similarity[inside][:, inside])[1]
        first[inside[part != np.bincount(part, sizes[inside]).argmax()]] = False
        first = ~first
    return first


def _fiedler_vector(similarity: sparse.csr_array) -> Floats:
    """The second solution of (D − W) y = λ D y."""
    laplacian, scale = csgraph.laplacian(similarity, normed=True, return_diag=True)
    if len(scale) <= _DENSE_LINKS:
        vector = np.linalg.eigh(laplacian.toarray())[1][:, 1]
    else:
        start = np.random.default_rng(0).random(len(scale))
        values, vectors = linalg.eigsh(laplacian.tocsc(), 2, sigma=-1e-6, v0=start)
        vector = vectors[:, values.argmax()]
    # An eigenvector's sign differs by machine.
    return np.asarray(vector / scale * np.sign(vector[np.abs(vector).argmax()]))
