"""No files import each other in a circle, counting imports inside functions and those for type checkers."""

import grimp
import networkx as nx


def circles(links):
    return [
        sorted(group)
        for group in nx.strongly_connected_components(nx.from_edgelist(links, nx.DiGraph))
        if len(group) > 1
    ]


def test_no_files_import_each_other_in_a_circle():
    graph = grimp.build_graph("symbolic_eco", cache_dir=None)
    links = [(module, used) for module in graph.modules for used in graph.find_modules_directly_imported_by(module)]
    assert circles(links) == []
    # Matplotlib is loaded late, inside a function, and that import is seen too.
    late = ("symbolic_eco.write.report.result", "symbolic_eco.write.report.figures")
    assert late in links
    assert circles([*links, late[::-1]]) == [sorted(late)]
