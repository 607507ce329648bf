import itertools

import numpy as np
import pytest
from scipy.spatial import Delaunay

from zanicc_lite.errors import InputError
from zanicc_lite.samplers.hull import Hull


@pytest.mark.parametrize("p", [1, 2, 3, 4, 5])
def test_draws_fill_a_box_evenly_whatever_the_units(p):
    rng = np.random.default_rng(p)
    width = 100.0 ** np.arange(-1, p - 1)
    corners = np.array(list(itertools.product([0, 1], repeat=p)))
    hull = Hull(5 + width * np.vstack([corners, rng.random((50, p)) ** 4]))
    unit = (hull.sample(40_000, rng) - 5) / width
    shares = np.histogramdd(unit, bins=2, range=[(0, 1)] * p)[0] / len(unit)
    assert len(hull.offsets) == 2 * p
    assert np.abs(shares - 2.0**-p).max() < 5 * np.sqrt(2.0**-p / len(unit))
    assert np.abs(unit.var(axis=0) - 1 / 12).max() < 5 * np.sqrt(1 / 180 / len(unit))


@pytest.mark.parametrize("p", [2, 3, 5])
def test_hull_agrees_with_a_delaunay_triangulation(p):
    rng = np.random.default_rng(p)
    points, trial = rng.exponential(size=(40, p)), rng.exponential(size=(3, 500, p))
    hull, mesh = Hull(points), Delaunay(points)
    np.testing.assert_array_equal(hull.contains(trial), mesh.find_simplex(trial) >= 0)
    np.testing.assert_allclose(np.linalg.norm(hull.normals, axis=1), 1)
    assert (mesh.find_simplex(hull.sample(500, rng)) >= 0).all()
    assert hull.contains(points).all()


def test_one_variable_gives_an_interval():
    inside = Hull([[3.0], [-1.0], [2.0]]).contains([[-1.01], [-1], [3], [3.01]])
    assert inside.tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    "points", [[[1], [1]], [[0, 0], [1, 1], [2, 2]], [[0, 1], [1, 1], [2, 1]], [[0, 1]]]
)
def test_flat_climates_are_refused(points):
    with pytest.raises(InputError, match="enclose no region"):
        Hull(points)
