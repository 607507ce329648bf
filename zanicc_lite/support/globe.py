"""Places as points on a sphere."""

import numpy as np

EARTH_KM = 6371.0


def on_the_globe(places: np.ndarray) -> np.ndarray:
    """Turn (latitude, longitude) into points on a sphere of radius 1, with shape (n, 3)."""
    lat, lon = np.radians(np.asarray(places, dtype=float)).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
