import numpy as np

from wq_trace.quantiles import at_shares, evenly_by_weight


def test_a_weight_counts_as_that_many_copies():
    rng = np.random.default_rng(0)
    values, weights, shares = rng.normal(size=50), rng.integers(0, 9, 50), [0.013, 0.51, 0.9, 1]
    expected = np.quantile(np.repeat(values, weights), shares, method="inverted_cdf")
    assert values[at_shares(weights, shares, order_by=values)].tolist() == expected.tolist()
    assert np.bincount(evenly_by_weight(weights, weights.sum()), minlength=50).tolist() == weights.tolist()
