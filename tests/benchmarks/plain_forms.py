"""The slow, obvious forms of the two heavy steps, timed on a sample and scaled up."""

import time

import numpy as np
import torch

from nmi_desktop.reconstruction.ignnk.diffusion import transition_matrices
from nmi_desktop.selection.nmi.states import joint_states
from tests.selection.plain import nmi


def nmi_seconds(data, sample=300):
    """scikit-learn, pair by pair: one triangle at lag 0 and every pair at lag 1."""
    states = joint_states(data.train.states, 4).T
    pairs = np.random.default_rng(0).integers(len(states), size=(sample, 2))
    started = time.perf_counter()
    for first, second in pairs:
        nmi(states[first], states[second])
    return (time.perf_counter() - started) / sample * 1.5 * len(states) ** 2


def epoch_seconds(data, batch=32):
    """COO products on whole batches, under ordinary autograd."""
    links = len(data.links)
    matrices = [
        torch.sparse_coo_tensor(
            np.array(m.coords), m.data, m.shape, dtype=torch.float32, check_invariants=False
        ).coalesce()
        for m in (matrix.tocoo() for matrix in transition_matrices(data.network.edges, links))
    ]
    layers = [torch.nn.Linear(7 * 9, 64), torch.nn.Linear(7 * 64, 64), torch.nn.Linear(64, 2)]

    def forward(hidden):
        for layer in layers[:2]:
            flat = hidden.reshape(links, -1)
            terms = [flat]
            for matrix in matrices:
                chain = [flat, torch.sparse.mm(matrix, flat)]
                for _ in range(2):
                    chain.append(2 * torch.sparse.mm(matrix, chain[-1]) - chain[-2])
                terms += chain[1:]
            hidden = torch.relu(layer(torch.cat([t.view(links, batch, -1) for t in terms], dim=2)))
        return layers[2](hidden)

    inputs = torch.randn(links, batch, 9)
    started = time.perf_counter()
    forward(inputs).square().mean().backward()
    trained = time.perf_counter()
    with torch.no_grad():
        forward(inputs)
    per_batch = trained - started, time.perf_counter() - trained
    return np.dot(per_batch, [len(data.train.intervals), len(data.validation.intervals)]) / batch


def gigaflops(size=2048):
    matrix, times = torch.randn(size, size), []
    for _ in range(8):
        started = time.perf_counter()
        matrix @ matrix
        times.append(time.perf_counter() - started)
    return 2 * size**3 / np.median(times) / 1e9
