"""Names and numbers that every solver reads, whatever the user's labels hold."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence

from optik.files.contents import CONSTRAINT, VARIABLE
from optik.language.statement import Layout
from optik.wording import plain

# CPLEX allows 255 characters. A longer name is cut well short, leaving room for an ending.
LONGEST, SHORTENED = 240, 200

# Words that HiGHS or SCIP take for a keyword wherever they stand, or use for parts of their own.
KEYWORDS = """
    min minimize minimise minimum max maximize maximise maximum st st. s.t. subject such to that
    bound bounds bin binary binaries gen general generals int integer integers semi semis sos
    free end lazy user name objsense objsens objname rows columns rhs ranges endata quadobj
    qmatrix qsection qcmatrix csection delayedrows modelcuts usercuts lazycons indicators sets
    gencons pwlobj pwlnam pwlcon marker bnd rng quadobjvar qmatrixvar
"""
RESERVED = frozenset(KEYWORDS.split())
# In LP format a name must not start like a number, and C's strtod reads "inflow" as inf, "low".
LP_STARTS = re.compile(r"[\d.,]|inf|nan|e[\de]|$", re.IGNORECASE)
MPS_STARTS = re.compile(r"\*|$")
LP_FOREIGN = re.compile(r"[^A-Za-z0-9_(),.!#%&?@{}~]")
MPS_FOREIGN = re.compile(r"""[^!-~]|[$'"]""")


def element_names(layout: Layout) -> list[str]:
    """Each element as in `cap(energy,2024)`. What came from a file keeps the name it had there."""
    names: list[str] = []
    for part in layout.parts:
        labels = [[_label(label) for label in axis.index] for axis in part._axes]
        dimensions = [axis.names for axis in part._axes]
        if (part.name, dimensions) in ((VARIABLE, [("column",)]), (CONSTRAINT, [("row",)])):
            names += labels[0]
        elif labels:
            names += [f"{part.name}({','.join(own)})" for own in itertools.product(*labels)]
        else:
            names.append(part.name)
    return names


def _label(label: object) -> str:
    return ",".join(map(plain, label)) if isinstance(label, tuple) else plain(label)


def portable(names: Iterable[str], *, algebraic: bool) -> list[str]:
    """Distinct names that are safe in LP format if `algebraic`, and otherwise in MPS."""
    foreign, starts = (LP_FOREIGN, LP_STARTS) if algebraic else (MPS_FOREIGN, MPS_STARTS)
    cleaned = (foreign.sub(_stand_in, name) for name in names)
    cleaned = (name if len(name) <= LONGEST else name[:SHORTENED] for name in cleaned)
    return distinct(
        [f"_{name}" if starts.match(name) or name.lower() in RESERVED else name for name in cleaned]
    )


def _stand_in(match: re.Match[str]) -> str:
    """A letter without its accent, the code point of one from another script, or an underscore."""
    letter = match[0]
    bare = "".join(c for c in unicodedata.normalize("NFKD", letter) if c.isascii() and c.isalnum())
    return bare or (f"u{ord(letter):04x}" if letter.isalnum() else "_")


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with ~2, ~3 and so on after each repeat."""
    taken = set(names)
    if len(taken) == len(names):
        return list(names)
    counts: dict[str, int] = {}
    result = []
    for name in names:
        own = name
        while name in counts and own in taken:
            counts[name] += 1
            own = f"{name}~{counts[name]}"
        counts.setdefault(name, 1)
        taken.add(own)
        result.append(own)
    return result


def digits(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(value + 0.0).removesuffix(".0")
