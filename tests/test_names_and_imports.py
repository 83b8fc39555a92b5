import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import grimp

PACKAGES = ("hump_config", "hump_hwio", "hump_advisor")


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # raises, and names the circle
    assert order.index("hump_config.layout") < order.index("hump_advisor.advisor")


def test_no_class_name_is_used_twice():
    places = defaultdict(list)
    for package in PACKAGES:
        for path in Path(import_module(package).__file__).parent.rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ClassDef):
                    places[node.name.lstrip("_")].append(f"{path}:{node.lineno}")
    assert "Advisor" in places
    assert {name: found for name, found in places.items() if len(found) > 1} == {}
