import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from fishnet.model import forest


@st.composite
def forests(draw):
    """Parents in no particular order, and each node's path to its root."""
    order = draw(st.permutations(range(draw(st.integers(1, 25)))))
    parent, paths = np.full(len(order), -1), {}
    for k, node in enumerate(order):
        below = draw(st.integers(max(-1, k - 4), k - 1))
        parent[node] = order[below] if below >= 0 else -1
        paths[node] = [node, *paths.get(parent[node], [])]
    return parent, [paths[node] for node in range(len(order))]


@given(forests(), st.integers(0, 99))
def test_walks_equal_following_each_path(drawn, seed):
    parent, paths = drawn
    values, share = np.random.default_rng(seed).random((2, len(parent)))
    assert forest.downstream_product(parent, share) == approx([math.prod(share[path]) for path in paths])
    assert forest.downstream_sum(parent, values) == approx([sum(values[path]) for path in paths])
    assert forest.roots(parent).tolist() == [path[-1] for path in paths]
    above = [
        sum(values[path[0]] * math.prod(share[path[: path.index(j)]]) for path in paths if j in path)
        for j in range(len(parent))
    ]
    assert forest.upstream_sum(parent, values, share) == approx(above)
    place, size = forest.preorder(parent)
    for j in range(len(parent)):
        assert sorted(place[path[0]] for path in paths if j in path) == list(range(place[j], place[j] + size[j]))


@given(forests(), st.data())
def test_paths_to_meeting(drawn, data):
    parent, paths = drawn
    node = st.integers(0, len(parent) - 1)
    pairs = data.draw(st.lists(st.tuples(node, node), min_size=1, max_size=3))
    expected = {j for start, other in pairs for j in paths[start] if j not in paths[other]}
    assert set(np.flatnonzero(forest.paths_to_meeting(parent, *np.array(pairs).T))) == expected
