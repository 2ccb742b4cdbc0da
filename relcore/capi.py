"""Where `relcore_import` in relcore.h gets its table. Extensions are compiled against this module's name."""

from relcore import __version__, _kernels

API_VERSION = 1


def table(version: int) -> object:
    """A capsule named "relcore.capi.table", which points at the `relcore_api` of that version."""
    if not 1 <= version <= API_VERSION:
        raise ImportError(
            f"this extension needs version {version} of relcore's C interface, but relcore {__version__} has "
            f"only up to version {API_VERSION}: upgrade relcore, or build the extension again"
        )
    capsule = _kernels.life.c_table()
    _kernels.storage.add_c_functions(capsule)
    _kernels.elementary.add_c_functions(capsule)
    return capsule
