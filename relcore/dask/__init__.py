"""Work beyond one machine, on Dask. Needs the `dask` extra, which is loaded on use."""

from relcore.dask.connection import executor_at

__all__ = ["executor_at"]
