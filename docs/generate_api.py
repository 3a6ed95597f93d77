"""Write docs/api.md, the API reference, from the signatures and docstrings of the public names.

Run it from the root of a checkout: `python -m docs.generate_api`.
"""

import ast
import dataclasses
import functools
import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pocketroute as pr
from pocketroute.base.attributes import WithAttributes

PAGE = Path(__file__).with_name("api.md")
WIDTH = 100
FEW_MEMBERS = 10  # a class with more gets a list of links to them
INTRODUCTION = """\
<!-- Made from the docstrings by `python -m docs.generate_api`. Change those, not this page. -->

# API reference

This page describes every public name of `pocketroute`. The [tutorial](tutorial.md) shows the main
ones at work, and the [glossary](glossary.md) explains the terms. After `import pocketroute as pr`,
each name is an attribute of `pr`. A class that is shown without a call is one that you get from a
function or a method, and do not make yourself."""

GROUPS = {
    "Opening a map": "open Roads IO",
    "Places": "Point Stop Line",
    "Routes": "Route Leg Step Totals",
    "Building and copying maps": "build verify upgrade convert pack unpack publish Published",
    "Regions": "split add remove",
    "Traffic and times of day": "Update Override Penalties Imported Tree",
    "Guidance and matching": "Navigator Fix Guidance read_trace Match Matched",
    "Tables, trips, isochrones and search": "Table Trip Isochrone Found Nearby",
    "Servers and clusters": "Server wsgi_app Cluster",
    "Errors": "Error InputError NoRoute GaveUp CorruptMap StorageError Cancelled",
}
# The names in signatures that are neither public nor Python's own.
TYPES = {
    "Place": "A `Point`, a `Stop`, or the id of a node as an `int`.",
    "NamedPlace": "A `Place`, a `Found`, a `Nearby`, or a name as a `str`.",
    "PathLike": "A path, as a `str` or a `pathlib.Path`.",
    "Listener": "A function that is called as `progress(what, done, total)` while the work goes "
    "on, or `None`. It must not use the map.",
    "Flag": "An object with an `is_set()` method, such as a `threading.Event`. Once it is set, "
    "the call raises `Cancelled`.",
    "Expiry": 'When a change ends: a `datetime`, a `timedelta` from now, text such as `"30m"` '
    'or `"2027-01-04T08:00"`, or `None` for never.',
    "Device": "An object that reads and writes the map's files, such as one that "
    "[injects faults](traffic.md#trying-faults). Most programs give a device's name instead.",
    "NDArray": "A numpy array, with the type of its items in brackets.",
    "WSGIApplication": "A web application as Python's WSGI standard (PEP 3333) defines it.",
}
# Patterns for the other names in annotations, and what the page says instead.
SPELLINGS = {
    r"\bOpenMap\b": "Roads",
    r"\bPair\b": "tuple[int, int]",
    r"\bFloats\b": "NDArray[float64]",
    r"str \| os\.PathLike\[str\]": "PathLike",
    r"\bnp\.": "",
}
# Only the engine calls these constructors and uses these members.
HANDED_OUT = {"Isochrone", "Leg", "Line", "Roads", "Route"}
INTERNAL = {
    "Penalties": "factors is_same rows",
    "Cluster": "deployments living lock need_whole_map spread submit takes wait_for workers",
}


def type_text(annotation: ast.expr) -> str:
    """Spell an annotation without quotes or internal names."""
    text = re.sub(r"Literal\['(\w+)'\]", r'Literal["\1"]', ast.unparse(annotation)).replace("'", "")
    for internal, public in SPELLINGS.items():
        text = re.sub(internal, public, text)
    return text


def field_types(kind: type) -> dict[str, str]:
    """Return the types of the fields that a class declares in its body."""
    # `inspect` looks for a class in its `__module__`, which for a public one is the package.
    source = Path(pr.__file__).parents[1]
    declared = re.compile(rf"^class {kind.__name__}\b", re.MULTILINE)
    for name, module in sorted(sys.modules.items()):
        path = Path(getattr(module, "__file__", None) or name)
        is_here = path.is_relative_to(source) and vars(module).get(kind.__name__) is kind
        if is_here and declared.search(text := path.read_text("utf-8")):
            classes = (one for one in ast.parse(text).body if isinstance(one, ast.ClassDef))
            body = next(one for one in classes if one.name == kind.__name__).body
            fields = (one for one in body if isinstance(one, ast.AnnAssign))
            return {ast.unparse(one.target): type_text(one.annotation) for one in fields}
    raise LookupError(f"the source of {kind.__name__} was not found")


def signature(name: str, function: Callable[..., Any], types: dict[str, str]) -> str:
    """Return a call with its types and the values of its defaults, as a block of code."""
    parts: list[str] = []
    for one in inspect.signature(function).parameters.values():
        if one.name in ("self", "cls"):
            continue
        if one.kind is one.KEYWORD_ONLY and not any(part[0] == "*" for part in parts):
            parts.append("*")
        stars = "*" * (one.kind is one.VAR_POSITIONAL) + "**" * (one.kind is one.VAR_KEYWORD)
        default = "" if one.default is one.empty else f" = {one.default!r}".replace("'", '"')
        parts.append(f"{stars}{one.name}: {types[one.name]}{default}")
    result = f" -> {types['return']}" if "return" in types else ""
    text = f"{name}({', '.join(parts)}){result}"
    if len(text) > WIDTH:
        text = "\n".join([f"{name}(", *(f"    {part}," for part in parts), f"){result}"])
    return f"```py\n{text}\n```"


def parameter_types(function: Callable[..., Any]) -> dict[str, str]:
    """Return the types of a function's parameters, and under `return` that of its result."""
    # The source still has the names of type aliases, which `__annotations__` has expanded.
    definition: Any = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    parameters = (one for one in ast.walk(definition.args) if isinstance(one, ast.arg))
    types = {one.arg: type_text(one.annotation) for one in parameters if one.annotation}
    return types | {"return": type_text(definition.returns)}


def docstring(thing: Any) -> str:
    """Return a thing's own docstring, but not one that Python made up from its fields."""
    text = inspect.cleandoc(thing.__doc__ or "")
    return "" if inspect.isclass(thing) and text.startswith(f"{thing.__name__}(") else text


def blocks_of(text: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield each paragraph of a docstring, with its entries if it is a block like `Attributes:`."""
    for paragraph in text.split("\n\n"):
        title, _, rest = paragraph.partition("\n")
        if re.fullmatch(r"\w+:", title) and re.match(r" +\*{0,2}\w+: ", rest):
            entries = re.split(r"\n(?=\S)", textwrap.dedent(rest))
            pairs = (" ".join(entry.split()).partition(": ") for entry in entries)
            yield title, {name: meaning for name, _, meaning in pairs}
        else:
            yield paragraph, {}


def prose(thing: Any, types: dict[str, str]) -> Iterator[str]:
    """Yield a docstring's paragraphs, with each block of entries as a list."""
    for text, entries in blocks_of(docstring(thing)):
        yield text
        if entries:
            typed = {name: f" (`{kind}`)" for name, kind in types.items()}
            yield "\n".join(f"- `{x}`{typed.get(x, '')}: {says}" for x, says in entries.items())


def members_of(kind: type) -> dict[str, Any]:
    """Return the functions behind a class's public methods and properties, in source order."""
    members = {}
    for name, member in vars(kind).items():
        if name[0] == "_" or name in INTERNAL.get(kind.__name__, "").split():
            continue
        for attribute in "fget", "func", "__func__":  # of properties and class methods
            member = getattr(member, attribute, member)
        if inspect.isfunction(member):
            members[name] = member
    return members


def is_record(kind: type) -> bool:
    """Whether a class's constructor is generated from its fields."""
    is_named_tuple = "_fields" in vars(kind) or issubclass(kind, WithAttributes)
    return is_named_tuple or dataclasses.is_dataclass(kind)


def describe_class(name: str, kind: type) -> Iterator[str]:
    """Yield the paragraphs about a class and its members."""
    fields = field_types(kind)
    if issubclass(kind, WithAttributes):
        fields |= field_types(kind.__bases__[-1])
    if issubclass(kind, Exception):
        yield f"```py\nclass {name}({kind.__mro__[1].__name__})\n```"
    elif is_record(kind):
        note = "  # a named tuple" if issubclass(kind, tuple) else ""
        yield signature(name, kind, fields).removesuffix("\n```") + f"{note}\n```"
    elif name not in HANDED_OUT:
        types = parameter_types(vars(kind).get("__init__") or kind.__new__)
        del types["return"]
        yield signature(name, kind, types)
        fields = types | fields if issubclass(kind, tuple) else fields
    yield from prose(kind, fields)
    if len(members := members_of(kind)) > FEW_MEMBERS:
        yield f"Its members are {', '.join(link(f'{name}.{x}', f'`{x}`') for x in members)}."
    for member, function in members.items():
        yield f"#### {name}.{member}"
        owner = name if isinstance(vars(kind)[member], classmethod) else name.lower()
        types, path = parameter_types(function), f"{owner}.{member}"
        if isinstance(vars(kind)[member], property | functools.cached_property):
            yield f"```py\n{path}: {types['return']}\n```"
        else:
            yield signature(path, function, types)
        yield from prose(function, {})


def link(heading: str, text: str = "") -> str:
    """Return a link to a heading of the page."""
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text or heading}](#{anchor})"


def paragraphs() -> Iterator[str]:
    """Yield the whole page."""
    yield INTRODUCTION
    rows = ["| Topic | Names |", "|---|---|"]
    for topic, names in GROUPS.items():
        rows.append(f"| {link(topic)} | {', '.join(link(x, f'`{x}`') for x in names.split())} |")
    yield "\n".join(rows)
    yield "## Types in the signatures"
    yield "These names stand for what a parameter accepts. They are not attributes of `pr`."
    yield "\n".join(
        ["| Type | Meaning |", "|---|---|"] + [f"| `{x}` | {TYPES[x]} |" for x in TYPES]
    )
    for topic, names in GROUPS.items():
        yield f"## {topic}"
        for name in names.split():
            yield f"### {name}"
            if inspect.isclass(thing := getattr(pr, name)):
                yield from describe_class(name, thing)
            else:
                yield signature(name, thing, parameter_types(thing))
                yield from prose(thing, {})


def page() -> str:
    """Return the text of docs/api.md."""
    return "\n\n".join(filter(None, paragraphs())) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
