"""docs/api.md is up to date, and describes the whole public interface."""

import builtins
import collections.abc
import dataclasses
import inspect
import re

import pytest

import pocketroute as pr
from docs import generate_api as api

STANDARD_TYPES = {"Any", "Literal", "Self", "datetime", "timedelta", "tzinfo", "int64", "float64"}
STANDARD_TYPES |= {"Path"}


def attributes_of(kind):
    """A class's public fields, and the attributes that its body or its constructor sets."""
    names = {*getattr(kind, "_fields", ()), *inspect.get_annotations(kind)}
    if "__init__" in vars(kind) and not dataclasses.is_dataclass(kind):
        names |= set(re.findall(r"\bself\.(\w+)", inspect.getsource(kind.__init__)))
    names -= {*api.members_of(kind), *api.INTERNAL.get(kind.__name__, "").split()}
    return {name for name in names if name[0] != "_"}


def test_the_page_is_up_to_date():
    if api.PAGE.read_text("utf-8") != api.page():
        pytest.fail("docs/api.md is out of date; run `python -m docs.generate_api`")


def test_every_public_name_is_in_one_group():
    grouped = " ".join(api.GROUPS.values()).split()
    assert sorted(grouped) == sorted(pr.__all__), "mend GROUPS in docs/generate_api.py"


def test_every_public_name_method_and_property_has_a_docstring():
    things = {name: getattr(pr, name) for name in pr.__all__}
    for name, thing in list(things.items()):
        if inspect.isclass(thing):
            things |= {f"{name}.{x}": member for x, member in api.members_of(thing).items()}
    missing = [name for name, thing in things.items() if not api.docstring(thing)]
    assert not missing, f"these have no docstring: {', '.join(missing)}"


def test_every_public_attribute_is_described():
    missing = []
    for name in pr.__all__:
        if inspect.isclass(kind := getattr(pr, name)):
            described = dict(api.blocks_of(api.docstring(kind))).get("Attributes:", {})
            missing += [f"{name}.{x}" for x in sorted(attributes_of(kind) - set(described))]
    assert not missing, f"these are in no `Attributes:` block: {', '.join(missing)}"


@pytest.mark.slow
def test_every_type_in_a_signature_is_public_standard_or_explained():
    code = "\n".join(re.findall(r"```py\n(.*?)```", api.page(), re.DOTALL))
    annotations = " ".join(re.findall(r"(?:: |-> )(.*?)(?= = |, \**\w+: |, \*|#|$)", code, re.M))
    used = set(re.findall(r"[A-Za-z_][\w.]*", re.sub(r'"\w*"', "", annotations)))
    known = {*pr.__all__, *dir(builtins), *collections.abc.__all__, *STANDARD_TYPES}
    assert used - known == set(api.TYPES), "mend TYPES or SPELLINGS in docs/generate_api.py"


@pytest.mark.slow
def test_every_link_within_the_page_leads_to_one_heading():
    page = api.page()
    headings = [api.link(one).partition("#")[2] for one in re.findall(r"^#+ (.*)", page, re.M)]
    assert all(headings.count(target) == 1 for target in re.findall(r"\]\(#(.*?\))", page))
