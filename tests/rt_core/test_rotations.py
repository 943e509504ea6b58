"""Rotations, against Rodrigues' formula."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from rt_core import rotations as r

VECTORS = st.tuples(*[st.floats(-6, 6)] * 3).map(np.array)


def matrix(rotation):
    return expm(r.cross_matrix(rotation))


def test_a_quaternion_has_its_scalar_first_and_turns_the_body_into_the_frame():
    quarter = r.from_quaternion([math.sqrt(0.5), 0, 0, math.sqrt(0.5)])
    assert quarter == pytest.approx([0, 0, math.pi / 2])
    assert r.to_matrix(quarter) @ [1, 0, 0] == pytest.approx([0, 1, 0])


@given(VECTORS, VECTORS)
def test_turns_compose_as_their_matrices_do_and_go_the_short_way(first, second):
    assert matrix(r.compose(first, second)) == pytest.approx(
        matrix(first) @ matrix(second), abs=1e-9
    )
    turn = r.between(first, second)
    assert matrix(first) @ matrix(turn) == pytest.approx(matrix(second), abs=1e-9)
    assert np.linalg.norm(turn) <= math.pi + 1e-12


@given(VECTORS)
def test_the_sign_of_a_quaternion_means_nothing(rotation):
    quaternion = r.to_quaternion(rotation)
    assert quaternion[0] >= 0
    for same in (quaternion, -quaternion, 1.005 * quaternion):
        assert matrix(r.from_quaternion(same)) == pytest.approx(matrix(rotation), abs=1e-9)


def test_an_unknown_row_stays_unknown_and_spoils_no_other():
    rows = r.from_quaternion([[np.nan] * 4, [0.0] * 4, [0.0, 1.0, 0.0, 0.0]])
    for found in (rows, r.to_quaternion(rows), r.between(np.zeros(3), rows)):
        assert np.isnan(found[:2]).all()
        assert np.isfinite(found[2]).all()
