"""The search for a front's decay rate."""

import math
from functools import cache

import pytest

from riverdrift.analysis.minimum import minimum


@pytest.mark.parametrize("start", [-5.0, 0.29, 0.3, 4.0])
@pytest.mark.parametrize("shape", [math.cosh, lambda x: 1 + max(3 * x, -x)], ids=["smooth", "kinked"])
def test_the_doubt_covers_the_true_minimum(shape, start):
    function = cache(lambda x: shape(x - 0.3))
    found = minimum(function, start, (-10, 10), 0.3, lambda _: 1e-4)
    assert abs(function(found.place) - found.dip - 1) <= found.doubt < 3e-3
    assert function.cache_info().currsize < 40


def test_a_function_that_only_falls_stops_at_the_limit():
    assert minimum(lambda x: -x, 0.0, (-2, 2), 0.3, lambda _: 1e-4).place == 2
