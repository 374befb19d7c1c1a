"""Path signature features from tables of time series."""

from typing import TYPE_CHECKING, Any

from sigcli.errors import SigcliError

if TYPE_CHECKING:
    from sigcli.api.arrays import logsignature, signature
    from sigcli.api.tables import extract

__version__ = "0.1.0"
__all__ = ["SigcliError", "__version__", "extract", "logsignature", "signature"]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command line starts without NumPy."""
    if name == "extract":
        from sigcli.api import tables

        return tables.extract
    if name in ("signature", "logsignature"):
        from sigcli.api import arrays

        return getattr(arrays, name)
    raise AttributeError(f"module 'sigcli' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
