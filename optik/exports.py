"""Public names that load on first use, so that `optik --help` needs neither pandas nor SciPy."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_first_use(
    package: dict[str, Any], homes: dict[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Make a package load each of its public names on first use.

    Args:
        package: Its `globals()`, with `__all__` among them.
        homes: For each of its modules, the names that it holds, separated by spaces.

    Returns:
        The package's `__getattr__` and `__dir__`.

    Examples:
        >>> from optik.extend import on_first_use
        >>> package = {"__name__": "json", "__package__": "json", "__all__": ["JSONDecoder"]}
        >>> find, names = on_first_use(package, {"decoder": "JSONDecoder"})
        >>> find("JSONDecoder").__name__
        'JSONDecoder'
    """
    modules = {name: home for home, names in homes.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        package[name] = getattr(import_module(f".{modules[name]}", package["__package__"]), name)
        return package[name]

    return find, lambda: list(package["__all__"])
