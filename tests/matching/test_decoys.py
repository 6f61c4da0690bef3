"""What the decoys say of pairs whose truth is known."""

import numpy as np
import pytest

from linker._util.arrays import distinct, pack, unpack
from linker.matching.clustering.calibration import calibrate
from linker.matching.pairs import Pairs, partition_of

COUNT = 1500


def curve_of(scores):
    """The probability that the decoys give a link, at any score. Pairs join 0..n-1 to n..2n-1."""
    pairs = distinct(pack(*np.array(list(scores)).T))
    left, right = unpack(pairs)
    source = np.repeat(np.arange(2, dtype=np.int32), COUNT)
    nodes = {"node": np.arange(2 * COUNT), "home": source >= 0, "source": source}
    nodes |= {"stratum": source, "distinction": source * 0}
    part = partition_of(left, right, nodes, 2, np.zeros(2, np.bool_))
    score = np.array([scores[pair] for pair in zip(left, right, strict=True)], np.float32)
    curves = calibrate(Pairs(part), score, np.zeros(len(score), np.bool_))
    return lambda at: 1 / (1 + np.exp(-curves.slope[0] * (at - curves.midpoint[0])))


def wrong_pairs(chance):
    """Drawn by chance. One in five of the best has a close relative that contests its slot."""
    ends = chance.integers(COUNT, size=(9000, 2)) + np.array([0, COUNT])
    scores = dict(zip(map(tuple, ends), chance.normal(-6, 2, len(ends)), strict=True))
    for (left, _), score in list(scores.items()):
        if score > -2.5 and chance.random() < 0.2:
            scores[left, COUNT + chance.integers(COUNT)] = score - 0.05
    return scores


@pytest.mark.parametrize("seed", range(4))
def test_wrong_pairs_with_close_relatives_do_not_pass_for_links(seed):
    assert curve_of(wrong_pairs(np.random.default_rng(seed)))(-3) < 0.2


def test_right_pairs_among_them_are_told_by_their_free_slots():
    chance = np.random.default_rng(0)
    right = {(node, COUNT + node): chance.normal(-1, 1) for node in range(COUNT * 2 // 3)}
    probability = curve_of(wrong_pairs(chance) | right)
    assert probability(-1) > 0.8
    assert probability(-6) < 0.5


def test_decoys_among_linked_entities_do_not_count_against_the_links_of_others():
    """As in a graph that is growing from few seeds: only entities near them score at all."""
    chance, near = np.random.default_rng(0), COUNT // 8
    seeds = {(node, COUNT + node): chance.normal(3, 1) for node in range(near * 3 // 4)}
    grown = {(node, COUNT + node): chance.normal(-3, 0.5) for node in range(len(seeds), near)}
    ends = chance.integers(near, size=(3000, 2)) + np.array([0, COUNT])
    wrong = dict(zip(map(tuple, ends), chance.normal(-6, 1.5, len(ends)), strict=True))
    faint = {(node, COUNT + node): -12 for node in range(near, COUNT)}
    assert curve_of(faint | wrong | seeds | grown)(-3) > 0.8
