"""The convex hull of the modern climates, which is the support of the paper's prior."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

from zanicc_lite.errors import InputError
from zanicc_lite.support.jit import kernel

TOLERANCE = 1e-7  # as a share of the hull's width: a rounded point on a face is still inside
STRIP = 1024  # points at a time, so that the work stays in the processor's cache


class Hull:
    """The smallest convex region that holds some points; an interval for one variable.

    Parameters
    ----------
    points : array_like, shape (n_points, n_variables)
        Climates, on any scale.

    Attributes
    ----------
    normals : ndarray, shape (n_faces, n_variables)
        Outward unit normals. The hull is where ``normals @ x <= offsets``.
    offsets : ndarray, shape (n_faces,)
    simplices : ndarray, shape (n_simplices, n_variables + 1, n_variables)
        Corners of the intervals, triangles or tetrahedra that fill the hull without overlap.
    volumes : ndarray, shape (n_simplices,)
        The share of the hull in each simplex.
    """

    def __init__(self, points: ArrayLike) -> None:
        points = np.asarray(points, dtype=np.float64)
        if points.ndim != 2 or points.size == 0 or not np.isfinite(points).all():
            raise InputError("A hull needs a table of finite numbers, with a row per point.")
        middle = points.mean(axis=0)
        width = np.ptp(points, axis=0)
        facets, planes = _boundary((points - middle) / np.where(width > 0, width, 1))

        # Joining each facet to one inner point fills the hull, as a Delaunay triangulation does.
        apex = np.broadcast_to(middle, (len(facets), 1, len(middle)))
        self.simplices = np.concatenate([apex, points[facets]], axis=1)
        volumes = np.abs(np.linalg.det((points[facets] - middle) / width))
        self.volumes = volumes / volumes.sum()

        # The planes are for the scaled points, so bring them back to the points' own units.
        length = np.linalg.norm(planes[:, :-1] / width, axis=1)
        self.normals = planes[:, :-1] / width / length[:, None]
        self.offsets = self.normals @ middle - planes[:, -1] / length
        self._slack = TOLERANCE / length

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Algorithm 2: draw `n` points uniformly, as an array of shape (n, n_variables)."""
        corners = self.simplices[rng.choice(len(self.volumes), size=n, p=self.volumes)]
        weights = rng.dirichlet(np.ones(corners.shape[1]), size=n)
        return np.einsum("nc,ncp->np", weights, corners)

    def contains(self, x: ArrayLike) -> np.ndarray:
        """Say which of the points `x`, shape (..., n_variables), are inside or on a face."""
        return within_faces(np.asarray(x), self.normals, self.offsets + self._slack)


def within_faces(x: np.ndarray, normals: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Say for which points `x`, shape (..., n_variables), ``normals @ x <= offsets`` throughout."""
    columns = np.array(x.reshape(-1, normals.shape[1]).T, float, order="C")
    return _within_faces(columns, np.ascontiguousarray(normals), offsets).reshape(x.shape[:-1])


@kernel
def _within_faces(columns: np.ndarray, normals: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    inside = np.ones(columns.shape[1], np.bool_)
    reach = np.empty(STRIP)
    for start in range(0, len(inside), STRIP):
        so_far = inside[start : start + STRIP]
        for face in range(len(normals)):
            reach[:] = 0
            for v in range(len(columns)):
                values = columns[v, start:]
                for i in range(len(so_far)):
                    reach[i] += normals[face, v] * values[i]
            for i in range(len(so_far)):
                so_far[i] &= reach[i] <= offsets[face]
    return inside


def _boundary(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each facet's rows of `points`, and each face's (a, c) in ``a @ x + c <= 0``."""
    low = points.argmin()
    high = points.argmax()
    if points.shape[1] == 1 and low != high:
        ends = np.array([[low], [high]])
        planes = np.array([[-1, points[low, 0]], [1, -points[high, 0]]])
        return ends, planes
    try:
        hull = ConvexHull(points)
    except (QhullError, ValueError):
        raise InputError(
            "The climates enclose no region: a variable is constant or follows from the others. "
            "Leave it out."
        ) from None
    return hull.simplices, np.unique(hull.equations, axis=0)  # a flat face has many facets
