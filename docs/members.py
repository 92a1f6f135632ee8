"""A Griffe extension that keeps bare names out of the API reference."""

import re

import griffe


class WithoutBareMembers(griffe.Extension):
    """Hides a member with no docstring if it is a special method, or its class explains it."""

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        text = cls.docstring.value if cls.docstring else ""
        explained = re.findall(r"^ {4}(\w+):", text.partition("Attributes:")[2], re.M)
        for name, member in cls.members.items():
            if (member.is_special or name in explained) and not member.docstring:
                member.public = False
