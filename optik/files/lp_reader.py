"""Reading the CPLEX LP format."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from optik.files.contents import Contents
from optik.files.naming import distinct
from optik.files.parsing import Collector, Fault, coefficient, limit, require_room, shown
from optik.language.constraints import MIRRORED

HEADING = re.compile(
    r"""\s*(?:
        (?P<minimize>min(?:imi[sz]e|imum)?) | (?P<maximize>max(?:imi[sz]e|imum)?)
      | (?P<constraints>subject\s+to|such\s+that|s\.t\.?|st\.?|lazy\s+constraints)
      | (?P<unsupported>sos[12]?|user\s+cuts|general\s+constraints|gencons|pwl(?:obj)?|scenario)
      | (?P<bounds>bounds?) | (?P<general>gen(?:erals?)?|int(?:egers?)?)
      | (?P<binary>bin(?:ary|aries)?) | (?P<semi>semi-continuous|semis?) | (?P<end>end)
    )(?=\s|$)(?!\s*[:<>=])""",
    re.IGNORECASE | re.VERBOSE,
)
_LETTER = r"[^-+*^<>=:\[\]\s]"
# Square brackets that touch a name are part of it, as in the x[1,2] that Gurobi writes.
TOKEN = re.compile(
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|->|[<>]=?|=[<>=]?"
    rf"|(?![/,.]){_LETTER}+(?:\[[^\[\]\s]*\]{_LETTER}*)*|\S"
)
TITLE = re.compile(r"\s*\\\s*problem(?: name)?\s*:(.*)", re.IGNORECASE)
SENSES = {
    "<": "<=",
    "<=": "<=",
    "=<": "<=",
    ">": ">=",
    ">=": ">=",
    "=>": ">=",
    "=": "==",
    "==": "==",
}
SIGNS = {"+": 1.0, "-": -1.0}
NUMBER_STARTS = frozenset("0123456789.")
NOT_NAME_STARTS = NUMBER_STARTS | frozenset("-+*^<>=:[]/,\n")
# Stands after the last token of a section, so that looking ahead needs no test of the length.
END = "\n"


class _Sum(NamedTuple):
    linear: dict[int, float]
    quadratic: dict[tuple[int, int], float]
    constant: float


class _Section(NamedTuple):
    kind: str
    heading: str
    line: int
    tokens: list[str]
    lines: list[int]


def read_lp(lines: Sequence[str]) -> tuple[Contents, list[tuple[int, str]]]:
    """The model and the warnings."""
    reader = _Reader(lines)
    try:
        return reader.read(), reader.notes
    except Fault as fault:
        raise Fault(str(fault), fault.line or reader.line) from None


def _sections(lines: Sequence[str]) -> Iterator[_Section]:
    """The tokens under each keyword."""
    section, used = _Section("", "", 1, [], []), set[str]()
    for number, line in enumerate(lines, 1):
        text = line.partition("\\")[0].rstrip("\x1a")
        match = HEADING.match(text)
        if match and not _is_variable(match, used):
            yield section
            section = _Section(match.lastgroup or "", match[0].strip(), number, [], [])
            text = text[match.end() :]
        tokens = TOKEN.findall(text)
        used.update(tokens[2:] if tokens[1:2] == [":"] else tokens)
        section.tokens.extend(tokens)
        section.lines.extend([number] * len(tokens))
    if section.kind != "end" and (section.kind or not section.tokens):
        raise Fault("The file ends before End, so it is incomplete. Get it again.", len(lines))
    yield section


def _is_variable(keyword: re.Match[str], used: set[str]) -> bool:
    """A word such as bin is a name if it starts a sum, or is indented and already in use."""
    listing = keyword.lastgroup in ("general", "binary", "semi", "end", "unsupported")
    if listing and keyword.string[keyword.end() :].lstrip()[:1] in SIGNS:
        return True
    return keyword[0][0].isspace() and keyword[0].strip() in used


def _is_name(token: str) -> bool:
    return token[0] not in NOT_NAME_STARTS


def _is_limit(token: str) -> bool:
    return token[0] in NUMBER_STARTS or token.lower() in ("inf", "infinity")


class _Reader(Collector):
    def __init__(self, text: Sequence[str]) -> None:
        super().__init__()
        self.text = text
        self.name = next((found[1].strip() for found in map(TITLE.match, text[:20]) if found), "")
        self.tokens, self.lines, self.at = [END], [1], 0
        self.labels: list[str | None] = []
        self.label_lines: list[int] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.binary: set[int] = set()

    @property
    def line(self) -> int:
        return self.lines[min(self.at, len(self.lines) - 1)]

    def read(self) -> Contents:
        previous = ""
        for section in _sections(self.text):
            self._check_order(section, previous)
            previous = section.kind
            self.tokens, self.at = [*section.tokens, END, END, END], 0
            self.lines = section.lines + (section.lines[-1:] or [section.line]) * 3
            while self.tokens[self.at] != END:
                self._statement(section)
            self.maximize |= section.kind == "maximize"
        for column in self.binary:
            self.lower[column] = max(self.lower.get(column, 0.0), 0.0)
            self.upper[column] = min(self.upper.get(column, 1.0), 1.0)
        self.integer |= self.binary
        return self.contents(self._row_names(), self.row_lower, self.row_upper)

    def _check_order(self, section: _Section, previous: str) -> None:
        objective = section.kind in ("minimize", "maximize")
        if previous == "end":
            raise Fault(f"{shown(section.heading)} follows End.", section.line)
        if section.kind and objective == bool(previous):
            what = "as a second objective" if objective else "before Minimize or Maximize"
            raise Fault(f"{shown(section.heading)} comes {what}.", section.line)

    def _statement(self, section: _Section) -> None:
        if section.kind in ("minimize", "maximize"):
            self._objective()
        elif section.kind == "constraints":
            self._constraint()
        elif section.kind == "bounds":
            self._bound()
        elif section.kind in ("general", "binary", "semi"):
            kinds = {"general": self.integer, "binary": self.binary, "semi": self.semicontinuous}
            kinds[section.kind].add(self._listed_column())
        elif section.kind == "unsupported":
            raise Fault(f"optik cannot hold the section {shown(section.heading)}.", section.line)
        elif section.kind == "end":
            raise Fault(f"{shown(self.tokens[self.at])} follows End. Move it up, or remove it.")
        else:
            raise self._unexpected("Minimize or Maximize")

    def _unexpected(self, wanted: str) -> Fault:
        token = self.tokens[self.at]
        if token == "->":
            return Fault("This is an indicator constraint, which optik lacks.")
        if token == END:
            return Fault(f"The section ends where {wanted} is needed.")
        for at in (self.at - 1, self.at):
            if at >= 0 and self._looks_like_heading(at):
                word = shown(self.tokens[at])
                return Fault(f"{word} is not a section that optik knows.", self.lines[at])
        return Fault(f"{shown(token)} stands where {wanted} is needed.")

    def _looks_like_heading(self, at: int) -> bool:
        token = self.tokens[at]
        return token.isalpha() and self.text[self.lines[at] - 1].rstrip() == token

    def _label(self) -> str | None:
        if self.tokens[self.at + 1] != ":":
            return None
        self.at += 2
        return self.tokens[self.at - 2]

    def _sign(self) -> float:
        sign = 1.0
        while self.tokens[self.at] in SIGNS:
            sign *= SIGNS[self.tokens[self.at]]
            self.at += 1
        return sign

    def _factor(self) -> float | None:
        if self.tokens[self.at][0] not in NUMBER_STARTS:
            return None
        value = coefficient(self.tokens[self.at])
        self.at += 1
        return value

    def _column(self) -> int:
        token = self.tokens[self.at]
        if not _is_name(token) or token.lower() in ("inf", "infinity", "nan"):
            raise self._unexpected("a variable")
        self.at += 1
        return self.columns.setdefault(token, len(self.columns))

    def _limit(self) -> float:
        sign = self._sign()
        if not _is_limit(self.tokens[self.at]):
            raise self._unexpected("a number")
        value = sign * limit(self.tokens[self.at])
        self.at += 1
        return value

    def _sense(self, wanted: str = "<=, >= or =") -> str:
        if self.tokens[self.at] not in SENSES:
            raise self._unexpected(wanted)
        self.at += 1
        return SENSES[self.tokens[self.at - 1]]

    def _sum(self, *, halved: bool) -> _Sum:
        tokens, constant = self.tokens, 0.0
        linear: dict[int, float] = {}
        quadratic: dict[tuple[int, int], float] = {}
        more = tokens[self.at] != END and tokens[self.at] not in SENSES
        while more:
            sign, factor = self._sign(), self._factor()
            if factor is None and tokens[self.at] == "[":
                self._brackets(quadratic, sign, halved)
            elif factor is None or (_is_name(tokens[self.at]) and not self._is_stray_word()):
                column = self._column()
                linear[column] = linear.get(column, 0.0) + sign * (1 if factor is None else factor)
            else:
                constant += sign * factor
            more = tokens[self.at] in SIGNS
        return _Sum(linear, quadratic, constant)

    def _is_stray_word(self) -> bool:
        """After a constant, a misspelt keyword on the next line would pass for its variable."""
        return self.lines[self.at] != self.lines[self.at - 1] and self._looks_like_heading(self.at)

    def _brackets(self, total: dict[tuple[int, int], float], sign: float, halved: bool) -> None:
        self.at += 1
        terms: list[tuple[tuple[int, int], float]] = []
        while self.tokens[self.at] != "]":
            if terms and self.tokens[self.at] not in SIGNS:
                raise self._unexpected("+, - or ]")
            own, factor = self._sign(), self._factor()
            terms.append((self._pair(), sign * own * (1.0 if factor is None else factor)))
        self.at += 1
        divided = self._takes_two("/")
        if halved and not divided:
            raise Fault("In the objective, ] must be followed by / 2.", self.lines[self.at - 1])
        for pair, value in terms:
            total[pair] = total.get(pair, 0.0) + (value / 2 if divided else value)

    def _pair(self) -> tuple[int, int]:
        first = self._column()
        if self._takes_two("^"):
            return first, first
        if self.tokens[self.at] != "*":
            raise self._unexpected("^ 2 or *")
        self.at += 1
        return first, self._column()

    def _takes_two(self, operator: str) -> bool:
        if self.tokens[self.at] != operator:
            return False
        self.at += 1
        if self.tokens[self.at].rstrip("0") != "2." and self.tokens[self.at] != "2":
            raise self._unexpected("2")
        self.at += 1
        return True

    def _objective(self) -> None:
        self._label()
        self.cost, quadratic, self.offset = self._sum(halved=True)
        if self.tokens[self.at] != END:
            raise self._unexpected("+, - or Subject To")
        if quadratic:
            self.forms[None] = quadratic

    def _constraint(self) -> None:
        row, line, label = len(self.labels), self.line, self._label()
        sides = [(self._limit(), MIRRORED[self._sense()])] if self._starts_range() else []
        linear, quadratic, constant = self._sum(halved=False)
        sense = self._sense("+, -, <=, >= or =")
        if sides and {sense, sides[0][1]} != {"<=", ">="}:
            raise Fault("The two comparisons of a range must be both <= or both >=.")
        sides.append((self._limit(), sense))
        self._end_statement()
        lower = max(-math.inf if own == "<=" else value for value, own in sides)
        upper = min(math.inf if own == ">=" else value for value, own in sides)
        require_room(label or f"R{row + 1}", lower, upper, line)
        if lower > upper:
            raise Fault("The sides of this range leave no room. Turn them round.", line)
        self.labels.append(label)
        self.label_lines.append(line)
        self.row_lower.append(lower - constant)
        self.row_upper.append(upper - constant)
        self.entry_rows.extend([row] * len(linear))
        self.entry_columns.extend(linear)
        self.entry_values.extend(linear.values())
        if quadratic:
            self.forms[row] = quadratic

    def _starts_range(self) -> bool:
        """Whether a number and a comparison come first, with more than a number after them."""
        tokens, at = self.tokens, self.at + (self.tokens[self.at] in SIGNS)
        if not (_is_limit(tokens[at]) and tokens[at + 1] in SENSES):
            return False
        at += 2 + (tokens[at + 2] in SIGNS)
        if not _is_limit(tokens[at]):
            return True
        return tokens[at + 1] != END and self.lines[at + 1] == self.lines[at]

    def _end_statement(self) -> None:
        """Otherwise the y of `x <= 3 y` would become the start of the next constraint."""
        same_line = self.tokens[self.at] != END and self.line == self.lines[self.at - 1]
        if same_line and self.tokens[self.at + 1] != ":":
            raise self._unexpected("a new line (the right-hand side is one number)")

    def _bound(self) -> None:
        line, sides = self.line, []
        if self.tokens[self.at] in SIGNS or _is_limit(self.tokens[self.at]):
            sides.append((self._limit(), MIRRORED[self._sense()]))
        name, column = self.tokens[self.at], self._column()
        if not sides and self.tokens[self.at].lower() == "free":
            self.at += 1
            sides = [(-math.inf, ">="), (math.inf, "<=")]
        elif not sides or self.tokens[self.at] in SENSES:
            sense = self._sense("<=, >=, = or free")
            if sides and {sense, sides[0][1]} != {"<=", ">="}:
                raise Fault("The two comparisons of a bound must be both <= or both >=.")
            sides.append((self._limit(), sense))
        for value, sense in sides:
            if sense != "<=":
                self.lower[column] = value
            if sense != ">=":
                self.upper[column] = value
        require_room(name, self.lower.get(column, 0), self.upper.get(column, 0), line)

    def _listed_column(self) -> int:
        token = self.tokens[self.at]
        if _is_name(token) and token not in self.columns:
            if self._looks_like_heading(self.at):
                raise Fault(f"{shown(token)} is neither a variable nor a section that optik knows.")
            self.notes.append((self.line, f"{shown(token)} appears nowhere else. Is it misspelt?"))
        return self._column()

    def _row_names(self) -> list[str]:
        """A row without a name is called R1, R2, ... by its place, unless that name is taken."""
        named = [row for row, label in enumerate(self.labels) if label is not None]
        order = named + [row for row, label in enumerate(self.labels) if label is None]
        unique = distinct([self.labels[row] or f"R{row + 1}" for row in order])
        names = dict(zip(order, unique, strict=True))
        for row in [row for row in named if names[row] != self.labels[row]][:1]:
            note = f"The name of this constraint is taken, so it is called {shown(names[row])}."
            self.notes.append((self.label_lines[row], note))
        return [names[row] for row in range(len(names))]
