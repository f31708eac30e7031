"""``precision="auto"`` from Python."""

import numpy as np
import pytest
import shoal


@pytest.mark.parametrize(("offset", "is_single"), [(0, True), (1e6, False)])
def test_single_is_taken_only_where_it_is_enough(offset, is_single):
    model = shoal.Model("param a = 1; param c = 0; x' = a*(c - x); init x = c + 1")
    rates = np.linspace(0.5, 2, 200)
    ends = model.run(vary={"a": rates}, set={"c": offset}, time=1, precision="auto")["x"]
    assert ends - offset == pytest.approx(np.exp(-rates), rel=1e-5)
    assert np.array_equal(ends, ends.astype(np.float32)) == is_single
