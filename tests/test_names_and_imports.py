from graphlib import TopologicalSorter

import grimp

PACKAGES = ("hump_config", "hump_hwio", "hump_advisor")


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # raises, and names the circle
    assert order.index("hump_config.layout") < order.index("hump_advisor.advisor")
