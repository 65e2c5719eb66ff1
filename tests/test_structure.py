"""The order of the layers, and the rules of style that ruff has no check for."""

import ast
import graphlib

import pytest
from support import ROOT

PACKAGE = ROOT / "src" / "fourfold"
ORDER = [
    *("settings", "core", "numerics", "kinds", "evaluation", "files", "analyses", "studies", "report", "published"),
    *("presenting", "calls", "web", "cli", "__main__"),
]
MODULES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")
}


def nodes(*types):
    return [(name, node) for name, tree in MODULES.items() for node in ast.walk(tree) if isinstance(node, types)]


def place(name, node):
    return f"{'/'.join(name)}.py:{node.lineno}"


def imports():
    """Each module, with those that it imports anywhere in its text."""
    graph = {name: set() for name in MODULES}
    for name, node in nodes(ast.ImportFrom):
        if node.level:
            base = (*name[: -node.level], *filter(None, (node.module or "").split(".")))
            for alias in node.names:
                candidates = (*base, alias.name), (*base, alias.name, "__init__"), base, (*base, "__init__")
                if alias.name != "__version__":
                    graph[name].add(next(each for each in candidates if each in MODULES))
    return graph


def test_imports_point_one_way():
    for name, targets in imports().items():
        if name != ("__init__",):
            assert all(ORDER.index(target[0]) <= ORDER.index(name[0]) for target in targets), name


def test_there_is_no_circle_of_imports():
    assert len(list(graphlib.TopologicalSorter(imports()).static_order())) == len(MODULES)


def is_text(node):
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def is_condition(node):
    is_cast = isinstance(node, ast.Call) and ast.unparse(node.func) in ("bool", "any", "all")
    is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    return isinstance(node, ast.Compare | ast.BoolOp) or is_cast or is_negation


def nested_conditional(node):
    return isinstance(node, ast.IfExp) and any(isinstance(part, ast.IfExp) for part in (node.body, node.orelse))


def dict_as_switch(node):
    if isinstance(node, ast.Attribute):
        return isinstance(node.value, ast.Dict) and node.attr == "get"
    return isinstance(node, ast.Subscript) and isinstance(node.value, ast.Dict)


def text_times_condition(node):
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    return (is_text(node.left) or isinstance(node.left, ast.List | ast.Tuple)) and is_condition(node.right)


@pytest.mark.parametrize("is_fault", [nested_conditional, dict_as_switch, text_times_condition])
def test_formulas_are_not_packed(is_fault):
    assert [place(name, node) for name, node in nodes(ast.expr) if is_fault(node)] == []


def test_kernels_say_what_they_do():
    for name, node in nodes(ast.FunctionDef):
        if name[0] == "numerics" and not node.name.startswith("_") and node in MODULES[name].body:
            assert ast.get_docstring(node), place(name, node)
