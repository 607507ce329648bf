import io

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.inverse.reconstruction import Reconstruction


@pytest.fixture(scope="session")
def made_up():
    """Build a reconstruction whose sample i has draws near i in every variable."""

    def build(n=40, variables=("warmth", "rain"), draws=200, settings=None, flags=None, **core):
        rng, p = np.random.default_rng(0), len(variables)
        core = {"taxa": ("Abies", "Betula", "Olea"), "age": 100.0 * np.arange(n)} | core
        counts = rng.integers(1, 100, (n, len(core["taxa"])))
        climate = np.arange(n)[:, None, None] + rng.uniform(-0.5, 0.5, (n, draws, p))
        hull = np.vstack([-np.ones(p), 2 * p * n * np.eye(p) - 1]) if p > 1 else [[-1.0], [n]]
        return Reconstruction(
            zl.Core(counts, **core),
            climate,
            variables,
            ("°C",) * p,
            settings or {},
            pl.DataFrame(flags),
            hull_points=np.array(hull),
        )

    return build


@pytest.fixture(scope="session")
def tables():
    """List the tables in a chart, after checking it against the Vega-Lite schema."""

    def read(chart, column):
        texts = [data for data in chart.to_dict()["datasets"].values() if isinstance(data, str)]
        frames = [pl.read_csv(io.StringIO(text), infer_schema_length=None) for text in texts]
        return [frame for frame in frames if column in frame]

    return read
