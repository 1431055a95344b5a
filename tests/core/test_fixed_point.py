from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from distauction.core.fixed import exact_dot, to_fixed


def test_short_decimals_are_exact():
    fixed = to_fixed(np.array([0.1, 0.2, -0.3, 12.125]), 2**40)
    assert (fixed.steps.tolist(), fixed.remainder) == ([100, 200, -300, 12125], None)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1)
    | st.lists(st.integers(-(2**62), 2**62), min_size=1),
    st.booleans(),
)
def test_rounding_goes_one_way_and_keeps_what_it_dropped(values, round_up):
    fixed = to_fixed(np.array(values), 2**40, round_up=round_up)
    assert np.abs(fixed.steps).max() <= 2**40
    step = Fraction(2) ** fixed.grid.exponent
    if fixed.remainder is None:
        assert fixed.grid.to_float(fixed.steps).tolist() == [float(value) for value in values]
        return
    for value, steps, left in zip(values, fixed.steps.tolist(), fixed.remainder, strict=True):
        assert left == float(Fraction(value) - steps * step)
        assert 0 <= (-left if round_up else left) <= step


def test_a_sum_of_products_may_pass_64_bits():
    assert exact_dot(np.array([2**62, -3, 0]), np.array([2**40, 5, 7])) == 2**102 - 15
