"""Writes a domain's grid, distorted and perhaps cut into simplices, in Gmsh's format 2.2."""

import itertools
from collections.abc import Sequence

from domains import Domain, Index
from draws import Draw

# Gmsh's element types, by dimension.
CUBES = {1: 1, 2: 3, 3: 5}
SIMPLICES = {1: 1, 2: 2, 3: 4}
# Those of order 2 with no nodes but on the edges, and the order of their edges.
QUADRATIC = {1: (8, "01"), 2: (9, "01 12 20"), 3: (16, "01 12 23 30"),
             4: (11, "01 12 20 30 32 31"), 5: (17, "01 03 04 12 15 23 26 37 45 47 56 67")}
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
    curving = domain.curving
    is_quadratic = curving is not None and curving.order == 2
    if is_quadratic and draw.dimension == 3 and domain.mesh != "simplices":
        reach = 0

    def coordinate(axis: int, index: int) -> float:
        count = domain.subdivisions[axis]
        is_fixed = index in (0, count) or (axis, index) in domain.pinned
        return domain.at(axis, (index + (0 if is_fixed else draw.uniform(-reach, reach))) / count)

    tagged = [(domain.tag(face.side), face.lines) for face in domain.faces()]
    interface = domain.interface
    tagged += [(2 if interface and cell[0] >= interface else 1, [(i, i + 1) for i in cell])
               for cell in domain.cells()]
    elements = [(kind, tag, vertices) for tag, lines in tagged
                for kind, vertices in elements_of(lines, domain.mesh == "simplices")]
    used = sorted({vertex for _, _, vertices in elements for vertex in vertices})
    # A node is the middle of two vertices, which may be the same.
    places = {vertex: list(itertools.starmap(coordinate, enumerate(vertex))) for vertex in used}
    numbers = {(vertex, vertex): number for number, vertex in enumerate(used, 1)}
    listed = []
    for kind, tag, vertices in elements:
        code, edges = QUADRATIC[kind] if is_quadratic else (kind, "")
        pairs = [(vertex, vertex) for vertex in vertices]
        pairs += [(vertices[int(a)], vertices[int(b)]) for a, b in edges.split()]
        listed.append([code, 2, tag, tag, *(numbers.setdefault((min(pair), max(pair)),
                                                               len(numbers) + 1)
                                            for pair in pairs)])

    def node(first: Index, second: Index) -> list[float]:
        middle = [(a + b) / 2 for a, b in zip(places[first], places[second])]
        return [x(middle) for x in curving.chart] if curving else middle

    rows: list[Sequence[object]] = [["$MeshFormat"], [2.2, 0, 8], ["$EndMeshFormat"]]
    rows += [["$Nodes"], [len(numbers)]]
    rows += [[number, *node(*pair), 0][:4] for pair, number in numbers.items()]
    rows += [["$EndNodes"], ["$Elements"], [len(listed)]]
    rows += [[number, *element] for number, element in enumerate(listed, 1)]
    return "".join(" ".join(map(str, row)) + "\n" for row in [*rows, ["$EndElements"]])
