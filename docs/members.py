"""Griffe extensions that fit the API reference to the way that our docstrings are written."""

import re

import griffe

JOINT = re.compile(r"(?<=^ {4})(\w+)((?:, \w+)+)(?=:)", re.M)


class NamedTupleSignatures(griffe.Extension):
    """Gives a named tuple the signature that Python makes of its fields."""

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        if "NamedTuple" not in map(str, cls.bases):
            return
        kind = griffe.ParameterKind.positional_or_keyword
        fields = [
            griffe.Parameter(
                field.name, annotation=field.annotation, default=field.value, kind=kind
            )
            for field in cls.attributes.values()
            if "property" not in field.labels
        ]
        parameters = griffe.Parameters(griffe.Parameter("self", kind=kind), *fields)
        cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))


class WithoutBareMembers(griffe.Extension):
    """Hides a member with no docstring if it is a special method, or its class explains it."""

    # Not `on_class_members`, which comes before a dataclass has its signature.
    def on_class(self, *, cls: griffe.Class, **_: object) -> None:
        text = cls.docstring.value if cls.docstring else ""
        explained = re.findall(r"^ {4}(\w+):", text.partition("Attributes:")[2], re.M)
        for name, member in list(cls.members.items()):
            special = member.is_special and name != "__init__"
            if (special or name in explained) and not member.docstring:
                cls.del_member(name)
            elif member.is_attribute and member.labels == {"instance-attribute"}:
                member.value = None  # What `__init__` assigns to it means nothing to a user.


class JointParameters(griffe.Extension):
    """Lets one entry of `Args:` explain several parameters, as in "lower, upper: The bounds"."""

    def on_object(self, *, obj: griffe.Object, **_: object) -> None:
        docstring = obj.docstring
        if docstring is None or not JOINT.search(docstring.value):
            return
        names = {first: first + rest for first, rest in JOINT.findall(docstring.value)}
        docstring.value = JOINT.sub(r"\1", docstring.value)
        for section in docstring.parsed:
            for entry in section.value if isinstance(section.value, list) else ():
                if getattr(entry, "name", None) in names:
                    entry.name, entry.annotation, entry.value = names[entry.name], None, None
