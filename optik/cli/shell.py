"""Running one command: its output, its warnings and errors, and the exit code."""

from __future__ import annotations

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from optik.cli.parsing import parsed
from optik.errors import DataError, OptikError, OptikWarning

SOLVED, UNSOLVED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
ENDINGS = {"out": (".csv", ".xlsx", ".json"), "report": (".html", ".htm")}


def main(words: Sequence[str] | None = None) -> int:
    """Run `optik` with these arguments, and return its exit code."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):  # A label may be beyond the terminal's code page.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", OptikWarning)
            warnings.showwarning = _warn
            return _run(parsed(sys.argv[1:] if words is None else list(words)))
    except OptikError as error:
        return _stop(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        return _stop("interrupted.", INTERRUPTED)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return UNSOLVED
    except MemoryError:
        return _stop("this needs more memory than the machine has.", UNSOLVED)
    except Exception as error:
        if os.environ.get("OPTIK_DEBUG"):
            raise
        fault = f"{type(error).__name__}: {error}"
        return _stop(
            f"a fault in optik itself ({fault}). Set OPTIK_DEBUG=1 to see where.", UNSOLVED
        )


def _stop(message: str, code: int) -> int:
    print(f"optik: {message}", file=sys.stderr)
    return code


def _warn(message: Any, *where: Any, **more: Any) -> None:
    print(f"optik: warning: {message}", file=sys.stderr)


def _run(arguments: Namespace) -> int:
    from optik.crosscheck.asking import DEFAULT_BUDGET
    from optik.reports.saving import as_json, save
    from optik.solving.settings import settings_for
    from optik.tables.reading import Dialect

    settings_for(arguments.time_limit)
    arguments.check_limit = DEFAULT_BUDGET if arguments.time_limit is None else arguments.time_limit
    _check_targets(arguments)
    if arguments.command.reads_tables:
        arguments.dialect = Dialect(arguments.decimal, arguments.date_order, arguments.sheet)
    result, check = arguments.command.run(arguments)
    compared = check() if arguments.check and check else None
    if result.status == "feasible":
        _warn(f"this answer is not proved optimal: {result.message or 'a limit was reached'}.")
    if arguments.out and not result.has_values:
        _warn(f"'{arguments.out}' was not written, since there is no answer.")
    for target in (arguments.out if result.has_values else None), arguments.report:
        if target:
            save(result, target, compared)
    if arguments.json:
        print(as_json(result, compared), flush=True)
    else:
        print(result if compared is None else f"{result}\n\n{compared}", flush=True)
    return SOLVED if result.has_values and (compared is None or compared.agree) else UNSOLVED


def _check_targets(arguments: Namespace) -> None:
    """Refuse a file that cannot or must not be written before the work, not after it."""
    others = [value for name, value in vars(arguments).items() if name not in ENDINGS]
    words = [word for value in others for word in (value if isinstance(value, list) else [value])]
    inputs = [word for word in words if isinstance(word, str | Path) and os.path.isfile(word)]
    for option, endings in ENDINGS.items():
        if getattr(arguments, option) is None:
            continue
        target = Path(getattr(arguments, option))
        if target.suffix.lower() not in endings:
            raise DataError(f"--{option} '{target}' must end in {' or '.join(endings)}.")
        if not os.path.isdir(target.parent) or os.path.isdir(target):
            raise DataError(f"Cannot write '{target}': give a file in a folder that exists.")
        if os.path.exists(target) and any(target.samefile(given) for given in inputs):
            raise DataError(
                f"--{option} '{target}' would overwrite the input. Choose another name."
            )
