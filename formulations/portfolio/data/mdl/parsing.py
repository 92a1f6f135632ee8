"""From MDL text to statements, and errors that point at the place."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from optik import DataError

LONGEST_NAME = 15
KINDS = {"NAME": "a name", "NUMBER": "a number", "$END": "the end of the file"}


class Source(NamedTuple):
    """An MDL text and the name of its file."""

    name: str
    text: str

    def place(self, where: Any) -> str:
        """The file, line and column of a token or a tree."""
        start = where.meta if isinstance(where, Tree) else where
        return f"'{self.name}', line {start.line}, column {start.column}"

    def error(self, where: Any, message: str) -> DataError:
        """An error that shows the line, with a mark under a token or a tree."""
        start = where.meta if isinstance(where, Tree) else where
        line = self.text.split("\n")[start.line - 1].replace("\t", " ")
        skipped = max(start.column - 60, 0)
        shown = f"{line[skipped : skipped + 100]}\n  {'^':>{start.column - skipped}}"
        return DataError(f"{self.place(where)}: {message}\n  {shown}")


@cache
def _parser() -> Lark:
    # The basic lexer knows a reserved word wherever it stands, so none can serve as a name.
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", propagate_positions=True)


def parse(source: Source) -> list[Any]:
    """The statements of a text, as trees."""
    feed: Any = _parser().parse_interactive(source.text)
    last = None
    try:
        for token in _parser().lex(source.text):
            if token.type == "NAME" and len(token) > LONGEST_NAME:
                raise source.error(token, f"'{token}' is longer than {LONGEST_NAME} characters.")
            feed.feed_token(token)
            last = token
        return list(feed.feed_eof(last).children)
    except UnexpectedCharacters as error:
        hint = " Write numbers like 10 or 0.15." if error.char == "." else ""
        raise source.error(error, f"unexpected {error.char!r}{_after(last)}.{hint}") from None
    except UnexpectedToken as error:
        found = KINDS["$END"][4:] if error.token.type == "$END" else f"'{error.token}'"
        message = f"unexpected {found}{_after(last)}. {_hint(error.token, error.expected)}"
        raise source.error(error.token, message) from None


def _after(last: Token | None) -> str:
    return "" if last is None else f" after '{last}'"


def _hint(token: Token, expected: set[str]) -> str:
    if "NAME" in expected and token.isalpha():
        return f"'{token}' is a reserved word."
    if "SEMICOLON" in expected and token.type in ("NAME", "PRINT"):
        return "Is a ';', a ',' or an operator missing?"
    words = sorted(
        KINDS.get(name) or f"'{_parser().get_terminal(name).pattern.value}'" for name in expected
    )
    if len(words) > 8:
        return "Expected a value." if "NUMBER" in expected else "Is a bracket or a ';' missing?"
    return f"Expected {' or '.join(words)}."
