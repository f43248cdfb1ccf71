"""Writes a domain's grid, distorted and perhaps cut into simplices, in Gmsh's format 2.2."""

import itertools
from collections.abc import Sequence

from domains import Domain, Index
from draws import Draw

# Gmsh's element types, by dimension.
CUBES = {1: 1, 2: 3, 3: 5}
SIMPLICES = {1: 1, 2: 2, 3: 4}
CUBE_CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0),
                (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def elements_of(lines: Sequence[tuple[int, int]], simplices: bool) -> list[tuple[int, list[Index]]]:
    """The type and vertices of each element of a cell or face. Kuhn's simplices always fit."""
    axes = [axis for axis, (a, b) in enumerate(lines) if a != b]

    def vertex(raised: Sequence[int]) -> Index:
        return tuple(ends[axis in raised] for axis, ends in enumerate(lines))

    if not simplices:
        return [(CUBES[len(axes)], [vertex(list(itertools.compress(axes, corner)))
                                    for corner in CUBE_CORNERS[:2 ** len(axes)]])]
    elements = []
    for order in itertools.permutations(axes):
        vertices = [vertex(order[:count]) for count in range(len(axes) + 1)]
        if sum(a > b for a, b in itertools.combinations(order, 2)) % 2:
            vertices[:2] = vertices[1::-1]
        elements.append((SIMPLICES[len(axes)], vertices))
    return elements


def gmsh_text(draw: Draw, domain: Domain) -> str:
    reach = draw.choice((0.02, 0.1, 0.2)) * (1 if draw.dimension == 2 else 0.6)

    def coordinate(axis: int, index: int) -> float:
        count = domain.subdivisions[axis]
        is_fixed = index in (0, count) or (axis, index) in domain.pinned
        return domain.at(axis, (index + (0 if is_fixed else draw.uniform(-reach, reach))) / count)

    tagged = [(domain.tag(face.side), face.lines) for face in domain.faces()]
    tagged += [(1, [(i, i + 1) for i in cell]) for cell in domain.cells()]
    elements = [(kind, tag, vertices) for tag, lines in tagged
                for kind, vertices in elements_of(lines, domain.mesh == "simplices")]
    used = sorted({vertex for _, _, vertices in elements for vertex in vertices})
    numbers = {vertex: number for number, vertex in enumerate(used, 1)}

    rows: list[Sequence[object]] = [["$MeshFormat"], [2.2, 0, 8], ["$EndMeshFormat"]]
    rows += [["$Nodes"], [len(used)]]
    rows += [[numbers[vertex], *itertools.starmap(coordinate, enumerate(vertex)), 0][:4]
             for vertex in used]
    rows += [["$EndNodes"], ["$Elements"], [len(elements)]]
    rows += [[number, kind, 2, tag, tag, *map(numbers.get, vertices)]
             for number, (kind, tag, vertices) in enumerate(elements, 1)]
    return "".join(" ".join(map(str, row)) + "\n" for row in [*rows, ["$EndElements"]])
