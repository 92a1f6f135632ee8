"""What travels to a worker, and what comes back."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from optik.solving import registry

Work = Callable[[Any, Any], Any]
Finished = Generator[tuple[int, Any], None, None]


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a task that took its worker down, and did so again on its own.

    Args:
        reason: What happened, as a clause.

    Examples:
        >>> from optik.extend import Lost, spread
        >>> any(isinstance(result, Lost) for _, result in spread(pow, 2, [3]))
        False
    """

    reason: str


def packed(function: Work, shared: Any) -> bytes:
    """What a worker needs, with the backends that were registered by hand."""
    import cloudpickle

    return bytes(cloudpickle.dumps((function, shared, registry.registered())))


def unpacked(package: bytes) -> Callable[[Any], Any]:
    """The function of one task, on a worker."""
    import cloudpickle

    function, shared, backends = cloudpickle.loads(package)
    for name, backend in backends.items():
        registry.register(name, backend)
    return lambda task: function(shared, task)
