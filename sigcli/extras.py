"""Optional dependencies."""

from importlib.util import find_spec

from sigcli.errors import UsageError


def require(module: str, extra: str, feature: str) -> None:
    try:
        if find_spec(module) is not None:
            return
    except ImportError:
        pass
    raise UsageError(
        f"{feature} needs the extra sigcli[{extra}]. "
        f"In sigcli's source directory, run: pip install '.[{extra}]'"
    )
