"""The public names, signatures and flags of the installed optik, as plain data.

At a release, run this file and keep its output as `tests/release/VERSION/surface.json`.
"""

import argparse
import ast
import importlib
import inspect
import json
import pkgutil
import textwrap
from unittest import mock

import optik.cli
import optik.formulations

# optik hands these out and users never build them, so their constructors are no promise.
HANDED_OUT = {"Certificate", "Conflict", "Constraint", "CrossCheck", "Operand", "Path", "Result"}
HANDED_OUT |= {"Solution", "SmoothPoint", "Ruling", "Table"}
OPERATORS = {"__getitem__", "__contains__", "__iter__", "__len__", "__call__"}


def public_modules():
    subjects = pkgutil.iter_modules(optik.formulations.__path__, "optik.formulations.")
    names = ["optik", "optik.backend", "optik.cli", "optik.paths.segments"]
    names += ["optik.extend"] if importlib.util.find_spec("optik.extend") else []
    modules = map(importlib.import_module, names + [own.name for own in subjects if own.ispkg])
    return [module for module in modules if hasattr(module, "__all__")]


def signature(function):
    """The kind of each parameter, and then its name with any default."""
    own = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in own.parameters.values() if p.name != "self"]
    return [f"{parameter.kind.name} {parameter}" for parameter in bare]


def assigned(kind):
    """The attributes that the methods of a class set, which `dir` does not show."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(kind)))
    except (OSError, TypeError):  # A named tuple may have no source.
        return []
    return [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", None) == "self"
    ]


def members(kind):
    found = {}
    for base in (own for own in kind.__mro__[::-1] if own.__module__.startswith("optik")):
        found |= dict.fromkeys([*assigned(base), *vars(base).get("__annotations__", ())])
        for name in vars(base):
            own = inspect.getattr_static(kind, name)
            method = inspect.isfunction(own) or isinstance(own, classmethod | staticmethod)
            found[name] = signature(getattr(kind, name)) if method else None
    public = {name: own for name, own in found.items() if name[0] != "_" or name in OPERATORS}
    built = not HANDED_OUT & {base.__name__ for base in kind.__mro__}
    if built and inspect.isfunction(kind.__init__) and not getattr(kind, "_is_protocol", False):
        public["__init__"] = signature(kind.__init__)
    return public


def flags():
    """For each command, its arguments with their defaults and choices."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        try:
            optik.cli.main(["--help"])
        except SystemExit:
            commands = parse.call_args.args[0]._subparsers._group_actions[0].choices
    return {
        f"optik {name} {flag}": [repr(action.default), *map(str, action.choices or ())]
        for name, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def surface():
    names = {}
    for module in public_modules():
        for name in module.__all__:
            thing, title = getattr(module, name), f"{module.__name__}.{name}"
            names[title] = signature(thing) if inspect.isfunction(thing) else None
            if inspect.isclass(thing):
                names |= {f"{title}.{member}": own for member, own in members(thing).items()}
    return {"names": dict(sorted(names.items())), "flags": flags()}


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(own)}" for name, own in entries.items())
        + "\n}"
        for part, entries in surface().items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
