"""Scheduling a cascade of hydro plants whose efficiency depends on the head."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cascade import Cascade
    from .result import Schedule

__all__ = ["Cascade", "Schedule"]

# Loaded on first use, so that `optik --help` can import the command without pandas.
_HOMES = {"Cascade": "cascade", "Schedule": "result"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
