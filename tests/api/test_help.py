"""`help()` is enough to use each public name: its parameters, its result and an example."""

import ast
import doctest
import inspect
import re

import pytest

import bci_online

PUBLIC = {name: getattr(bci_online, name) for name in bci_online.__all__}
METHODS = {
    f"{name}.{key}": method
    for name, owner in PUBLIC.items()
    if inspect.isclass(owner)
    for key, method in vars(owner).items()
    if inspect.isfunction(method) and not key.startswith("_")
}
UNITS = {
    "Hz": "sfreq|.*bands",
    "[Ss]econds": "window|timeout|quiet_after|.*_time|at|duration",
    "Milliseconds": ".*_ms",
    "[Mm]icrovolts": "samples|scale",
    "shape": "samples|X|y",
    "minute": "false_per_minute",
}


def section(thing, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n---|\Z)", inspect.getdoc(thing), re.M | re.S)
    return found[1] if found else ""


def entries(text):
    """Map each name to its type and its description, as numpydoc lays them out."""
    found = re.findall(r"^(\S.*?) : (.+)\n((?: {4}.+\n?)+)", text, re.M)
    return {name.lstrip("*"): rest for names, *rest in found for name in names.split(", ")}


def parameters_of(thing):
    function = vars(thing).get("__init__") if inspect.isclass(thing) else thing
    found = inspect.signature(function).parameters if function else {}
    return {name: own.default for name, own in found.items() if name != "self"}


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_each_parameter_has_its_type_default_and_unit(name):
    thing = (PUBLIC | METHODS)[name]
    if fields := getattr(thing, "__struct_fields__", None):
        expected, said = (
            dict.fromkeys(fields, inspect.Parameter.empty),
            section(thing, "Attributes"),
        )
    else:
        expected, said = parameters_of(thing), section(thing, "Parameters")
    documented = entries(said)
    assert documented.keys() == expected.keys()
    for key, (kind, description) in documented.items():
        _, has_default, default = kind.partition(", default ")
        assert (ast.literal_eval(default) if has_default else inspect.Parameter.empty) == expected[
            key
        ]
        for unit, names in UNITS.items():
            assert not re.fullmatch(names, key) or re.search(unit, kind + description), key
    assert inspect.isclass(thing) or section(thing, "Returns").strip()


@pytest.mark.parametrize("name", PUBLIC)
def test_each_has_an_example_that_calls_the_api_as_it_is(name):
    examples = doctest.DocTestParser().get_examples(section(PUBLIC[name], "Examples"))
    tree = ast.parse("".join(example.source for example in examples))
    assert "bci_online." in ast.unparse(tree)
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        if re.fullmatch(r"bci_online\.\w+", ast.unparse(call.func)):
            keywords = {keyword.arg: None for keyword in call.keywords}
            inspect.signature(PUBLIC[call.func.attr]).bind(*call.args, **keywords)
