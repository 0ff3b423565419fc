import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wq_trace.hydraulics.supply import _components


@pytest.mark.parametrize("seed", range(20))
def test_components_are_scipys(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 400))
    start, end = random.integers(count, size=(2, random.integers(2 * count)), dtype=np.int32)
    expected = connected_components(coo_array((np.ones(len(start)), (start, end)), (count, count)), directed=False)[1]
    assert np.array_equal(_components(start, end, count), expected)
