"""The functions that kernels may call."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

HELPERS: list[Callable[..., Any]] = []


def helper(function: Function) -> Function:
    """Lets kernels call `function`. It is inlined, so constant arguments fold away."""
    HELPERS.append(function)
    return function
