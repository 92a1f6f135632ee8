"""Keywords that several problems share: stated once, and shown in the signature of each."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[..., Any])


def with_keywords_of(source: Callable[..., Any]) -> Callable[[Method], Method]:
    """Show the keywords of `source` in place of the `**` that passes them on to it.

    The `**` stays in the code, so that a misspelt keyword gets a hint and not a `TypeError`.
    """
    offered = inspect.signature(source).parameters.values()

    def shown(method: Method) -> Method:
        signature = inspect.signature(method)
        *own, _ = signature.parameters.values()
        own += [
            keyword
            for keyword in offered
            if keyword.kind is keyword.KEYWORD_ONLY and keyword.name not in signature.parameters
        ]
        vars(method)["__signature__"] = signature.replace(parameters=own)
        return method

    return shown
