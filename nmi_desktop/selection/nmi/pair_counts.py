"""Exact NMI between state sequences at one lag (equations 4–6), from contingency tables in bulk.

The tables of all pairs are one product of one-hot matrices, (source states, intervals) by
(intervals, target states). The second packs up to four states' counters into a 16-bit word, so
one addition counts them all and one look-up gives their Σ n log n. A state that occurs once adds
nothing to that sum, and is left out.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import njit

from nmi_desktop.traffic.arrays import Floats, Ints

# The limit on intervals keeps any count within one word.
_WORD_BITS = 16
_MAX_COUNTERS_PER_WORD = 4
# A tile of targets, and its counts with a batch of sources, stay in the processor's cache.
_TILE_WORDS = 1024
_BATCH_STATES = 512
# Entropies are exact zeros or at least about 1 / intervals.
_ZERO_ENTROPY = 1e-12


class _Tile(NamedTuple):
    """Consecutive target links."""

    links: slice
    one_hot: Ints  # (intervals + 1, words)
    table_offsets: Ints  # where each word's layout starts in `_word_table`
    first_words: Ints  # per link


class LagCounts:
    """The NMI of `sources[:, i]` with `targets[:, j]`; both are (aligned intervals, links)."""

    def __init__(self, sources: Ints, targets: Ints) -> None:
        self._intervals = len(sources)
        self._sources, by_target = np.ascontiguousarray(sources.T), np.ascontiguousarray(targets.T)
        self._source_counts, target_counts = _state_counts(self._sources), _state_counts(by_target)
        self._source_entropy, self._target_entropy = (
            self._entropy(_n_log_n(counts).sum(axis=1))
            for counts in (self._source_counts, target_counts)
        )
        self._tiles = list(_tiles(by_target, target_counts))

    def batches(self) -> list[slice]:
        """All sources, in the parts that `rows` counts fastest."""
        return _runs((self._source_counts > 1).sum(axis=1), _BATCH_STATES)

    def rows(self, sources: slice, targets: int | None = None) -> Floats:
        """NMI as (sources, targets), for the first so many targets or for all."""
        groups = _grouped_by_state(self._sources[sources], self._source_counts[sources])
        target_entropy = self._target_entropy[:targets]
        table, sums = _word_table(), []
        for tile in self._tiles:
            if tile.links.start < len(target_entropy):
                terms = np.zeros((len(groups[2]) - 1, len(tile.table_offsets)))
                counters = np.zeros_like(tile.one_hot[0])
                _add_terms(*groups, tile.one_hot, tile.table_offsets, table, counters, terms)
                sums.append(np.add.reduceat(terms, tile.first_words, axis=1))
        joint_entropy = self._entropy(np.concatenate(sums, axis=1)[:, :targets])
        source_entropy = self._source_entropy[sources, None]
        mutual_information = source_entropy + target_entropy - joint_entropy
        nmi = mutual_information * _inverse_root(source_entropy) * _inverse_root(target_entropy)
        return np.clip(nmi, 0, 1, out=nmi)

    def _entropy(self, sum_n_log_n: Floats) -> Floats:
        return np.asarray(np.log(self._intervals) - sum_n_log_n / self._intervals)


def _n_log_n(counts: Ints) -> Floats:
    return np.asarray(counts * np.log(np.maximum(counts, 1)))


def _inverse_root(entropy: Floats) -> Floats:
    """Zero for a link that never changes, which makes its NMI zero."""
    return np.asarray(np.where(entropy < _ZERO_ENTROPY, np.inf, entropy) ** -0.5)


def _state_counts(sequences: Ints) -> Ints:
    """How often each link takes each state, as (links, states)."""
    states = int(sequences.max()) + 1
    return np.array([np.bincount(sequence, minlength=states) for sequence in sequences])


def _runs(sizes: Ints, total: int) -> list[slice]:
    """Consecutive links whose sizes add up to about `total`."""
    starts = np.flatnonzero(np.diff(np.cumsum(np.maximum(sizes, 1)) // total, prepend=-1))
    return [slice(*ends) for ends in pairwise([*starts.tolist(), len(sizes)])]


def _grouped_by_state(sequences: Ints, counts: Ints) -> tuple[Ints, Ints, Ints]:
    """The intervals of each repeated state, where each state's begin, and each link's states."""
    repeated = counts > 1
    by_state = np.argsort(sequences, axis=1, kind="stable").ravel()
    intervals = by_state[np.repeat(repeated.ravel(), counts.ravel())]
    return intervals, np.r_[0, np.cumsum(counts[repeated])], np.r_[0, np.cumsum(repeated.sum(1))]


# Plain loops over arrays that are handed in: anything more takes seconds to compile. The
# signature has it compiled on import, which the launcher does while it sets up.
@njit(
    "void(i8[::1], i8[::1], i8[::1], u2[:, ::1], u4[::1], f8[::1], u2[::1], f8[:, ::1])",
    nogil=True,
    cache=True,
)
def _add_terms(
    intervals: Ints,
    state_starts: Ints,
    link_starts: Ints,
    one_hot: Ints,
    table_offsets: Ints,
    table: Floats,
    counters: Ints,
    terms: Floats,
) -> None:
    """Add each source's Σ n log n with each word of the targets to `terms`."""
    for source in range(len(terms)):
        own = terms[source]
        for state in range(link_starts[source], link_starts[source + 1]):
            last = state_starts[state + 1]
            for at in range(state_starts[state], last, 4):
                # Four rows a pass. The final row of `one_hot` is zero, and fills up.
                a = one_hot[intervals[at]]
                b = one_hot[intervals[at + 1] if at + 1 < last else -1]
                c = one_hot[intervals[at + 2] if at + 2 < last else -1]
                d = one_hot[intervals[at + 3] if at + 3 < last else -1]
                for word in range(len(counters)):
                    counters[word] += np.uint16(a[word] + b[word] + c[word] + d[word])
            for word in range(len(own)):
                own[word] += table[table_offsets[word] + counters[word]]
                counters[word] = 0


@cache
def _word_table() -> Floats:
    """Σ n log n of every word, read as one counter, then as two, and so on."""
    words, tables = np.arange(2**_WORD_BITS), []
    for counters in range(1, _MAX_COUNTERS_PER_WORD + 1):
        bits = _WORD_BITS // counters
        tables.append(sum(_n_log_n((words >> bits * at) % 2**bits) for at in range(counters)))
    return np.concatenate(tables)


def _pack(counts: Ints) -> tuple[Ints, Ints, Ints]:
    """Per link and state, its word and the value of one count; per link and word, its counters.

    A joint count is at most the state's own, so the commonest state in a word sets its layout.
    """
    links = np.arange(len(counts))
    word_of, unit_of, counters = np.zeros((3, *counts.shape), dtype=np.int64)
    word, free = np.full(len(counts), -1), np.zeros(len(counts), dtype=np.int64)
    for states in np.argsort(-counts, axis=1).T:
        live = links[counts[links, states] > 1]
        full = live[free[live] == 0]
        bits_needed = np.frexp(counts[full, states[full]])[1]
        word[full] += 1
        free[full] = np.minimum(_WORD_BITS // bits_needed, _MAX_COUNTERS_PER_WORD)
        counters[full, word[full]] = free[full]
        free[live] -= 1
        word_of[live, states[live]] = word[live]
        unit_of[live, states[live]] = 1 << free[live] * (_WORD_BITS // counters[live, word[live]])
    return word_of, unit_of, counters


def _tiles(sequences: Ints, counts: Ints) -> Iterator[_Tile]:
    word_of, unit_of, counters = _pack(counts)
    # A link whose states all occur once still gets a word, which stays zero.
    counters[:, 0] = np.maximum(counters[:, 0], 1)
    words, intervals = (counters > 0).sum(axis=1), np.arange(sequences.shape[1])
    for links in _runs(words, _TILE_WORDS):
        first = np.cumsum(words[links]) - words[links]
        word, unit = (np.take_along_axis(v[links], sequences[links], 1) for v in (word_of, unit_of))
        one_hot = np.zeros((len(intervals) + 1, words[links].sum()), dtype=np.uint16)
        one_hot[intervals, first[:, None] + word] = unit
        layouts = counters[links][counters[links] > 0].astype(np.uint32) - 1
        yield _Tile(links, one_hot, layouts << _WORD_BITS, first)
