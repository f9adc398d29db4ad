"""The quick ways to sort, link and read a column agree with plain Python."""

import math
import re

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fishnet.inventory.links import parents
from fishnet.io.cells import sorted_order
from fishnet.io.readers.numbers import PLAIN_NUMBER, if_all_plain


@settings(max_examples=200)
@given(st.lists(st.text("aZ09-é鮭", max_size=12), max_size=20), st.sampled_from([str, object]), st.integers(0, 3))
@example(["site-0001-b", "site-0001-a", "site-0000-z"], str, 0)
def test_texts_are_sorted_as_python_sorts_them(texts, kind, skipped):
    pieces = [pd.Series(part, dtype=kind) for part in (texts[:5], texts[5:])]
    kept = texts[skipped:]
    assert sorted_order(pd.concat(pieces).iloc[skipped:]).tolist() == sorted(range(len(kept)), key=kept.__getitem__)


@settings(max_examples=300)
@given(st.lists(st.text("019.eE+-, ", max_size=5) | st.sampled_from(["nan", "inf", "0x1", "1_0", "2.5"]), max_size=3))
def test_a_column_is_taken_whole_only_if_each_cell_is_a_plain_number(cells):
    numbers = if_all_plain(pd.Series(cells, dtype=str))
    given_cells = [cell for cell in cells if cell]
    if not all(re.fullmatch(PLAIN_NUMBER, cell) and math.isfinite(float(cell)) for cell in given_cells):
        assert numbers is None
    elif given_cells:
        np.testing.assert_array_equal(numbers, [float(cell or "nan") for cell in cells])


def test_links_follow_a_table_that_is_changed_between_two_lookups():
    ids, downstream = pd.Series(["a", "b", "c"]), pd.Series(["", "a", "a"])
    for _ in range(3):
        found = parents(ids, downstream)
        assert found.tolist() == [-1, 0, 0]
        found[:] = 7
    downstream[2] = "b"
    assert parents(ids, downstream).tolist() == [-1, 0, 1]
    ids[[0, 1]], downstream[[1, 2]] = ["b", "a"], ["b", "b"]
    assert parents(ids, downstream).tolist() == [-1, 0, 0]
