"""Work beyond one machine, on Dask. Needs the `dask` extra, which is loaded on use."""

from relcore.dask.connection import executor_at
from relcore.dask.groups import fit_many
from relcore.dask.screening import screen

__all__ = ["executor_at", "fit_many", "screen"]
