"""Reads step 8's discrete solution from its VTU files, and measures it."""

import array
import base64
import dataclasses
import itertools
import math
import pathlib
from collections.abc import Sequence
from xml.etree import ElementTree

from formulas import Point
from integrals import gauss, split
from meshes import CUBE_CORNERS
from models import Layering, Model

Matrix = list[list[float]]


@dataclasses.dataclass
class Node:
    point: Point
    value: float


def in_order(corners: Sequence[int], dimension: int, degree: int) -> list[int]:
    """A cell's nodes, from the corners of its pieces. On a cube they come row by row."""
    if len(corners) != (2 * degree) ** dimension:
        return list(set(corners))
    places = (tuple(i + step for i, step in zip(piece, reversed(corner[:dimension])))
              for piece in itertools.product(range(degree), repeat=dimension)
              for corner in CUBE_CORNERS[:2 ** dimension])
    return [index for _, index in sorted(set(zip(places, corners)))]


def read_cells(directory: pathlib.Path, dimension: int, degree: int) -> list[list[Node]]:
    """The nodes of each cell of the last mesh, from all ranks."""
    cells = []
    for file in sorted(directory.glob("solution*.vtu")):
        # Each array begins with its length, in eight bytes.
        data = {element.get("Name"): base64.b64decode(element.text or "")[8:]
                for element in ElementTree.parse(file).iter("DataArray")}
        coordinates = array.array("d", data["points"])
        nodes = [Node(tuple(coordinates[3 * index:3 * index + dimension]), value)
                 for index, value in enumerate(array.array("d", data["solution"]))]
        corners = array.array("i", data["connectivity"])
        per_cell = len(corners) // max(len(data["types"]), 1) * degree ** dimension or 1
        cells += [[nodes[index] for index in in_order(corners[start:start + per_cell],
                                                      dimension, degree)]
                  for start in range(0, len(corners), per_cell)]
    return cells


def dirichlet_misfit(model: Model, cells: Sequence[Sequence[Node]]) -> tuple[float, Point]:
    """The largest |u_h - g_D| at a node of the Dirichlet boundary, and that node."""
    margins = [1e-14 * max(map(abs, side)) for side in model.domain.box]
    faces = [[(a - margin, b + margin) for (a, b), margin in zip(face, margins)]
             for face in model.boundary.dirichlet_faces()]
    values = {(node.point, node.value) for cell in cells for node in cell}
    return max(((abs(value - model.dirichlet(point)), point) for point, value in values
                if any(all(a <= x <= b for x, (a, b) in zip(point, face)) for face in faces)),
               default=(0, ()))


def lagrange(nodes: Sequence[float], points: Sequence[float]) -> tuple[Matrix, Matrix]:
    """The values and the slopes of the nodal basis, with a row for each point."""
    def factors(x: float, own: float, left_out: float) -> float:
        return math.prod((x - node) / (own - node) for node in nodes if node not in (own, left_out))

    return ([[factors(x, own, own) for own in nodes] for x in points],
            [[sum(factors(x, own, node) / (own - node) for node in nodes if node != own)
              for own in nodes] for x in points])


def apply_along_axes(matrices: Sequence[Matrix], values: Sequence[float]) -> Sequence[float]:
    """A tensor product of matrices, times values whose last axis runs fastest."""
    for matrix in reversed(matrices):
        count = len(matrix[0])
        lines = [values[start:start + count] for start in range(0, len(values), count)]
        values = [sum(a * b for a, b in zip(row, line)) for row in matrix for line in lines]
    return values


def squared_cell_error(model: Model, layering: Layering, cell: Sequence[Node],
                       degree: int) -> float:
    axes = range(model.domain.dimension)
    # Coordinates that should be equal can differ by rounding, so they are ranked in groups.
    per_plane = len(cell) // (degree + 1)
    planes = [sorted(node.point[axis] for node in cell)[::per_plane] for axis in axes]
    ordered = sorted(cell, key=lambda node: [sum(plane <= x for plane in planes[axis])
                                             for axis, x in enumerate(node.point)])
    values = [node.value - ordered[0].value for node in ordered]

    rules = []
    for axis in axes:
        is_across = axis == layering.axis
        rule = gauss(degree + (6 if is_across else 1))
        # An interface within 8 last places of a face lies on it; see docs/guarantees.md.
        ends = planes[axis][0], planes[axis][-1]
        breaks = [x for x in layering.breaks
                  if is_across and all(abs(x - end) > 8 * math.ulp(end) for end in ends)]
        parts = split(*ends, breaks)
        rules.append([(a + (b - a) * t, (b - a) * weight) for a, b in parts for t, weight in rule])
    bases = [lagrange(planes[axis], [x for x, _ in rules[axis]]) for axis in axes]

    squared = 0.0
    for axis in axes:
        diffusion = model.diffusion[axis * (len(axes) + 1) if len(model.diffusion) > 1 else 0]
        data = {x: (diffusion.along(x), model.gradient[axis].along(x))
                for x, _ in rules[layering.axis]}
        slopes = apply_along_axes([bases[other][other == axis] for other in axes], values)
        for slope, samples in zip(slopes, itertools.product(*rules)):
            conductivity, exact = data[samples[layering.axis][0]]
            squared += math.prod(w for _, w in samples) * conductivity * (slope - exact) ** 2
    return squared


def squared_triangle_error(model: Model, layering: Layering, cell: Sequence[Node],
                           degree: int) -> float:
    """In slices that are parallel to the layers."""
    axis = layering.axis
    points = [(node.point[axis], node.point[1 - axis]) for node in cell]

    def area(p: Point, q: Point, r: Point) -> float:
        return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])

    corners = sorted(max(itertools.combinations(points, 3), key=lambda three: abs(area(*three))))
    sides = [(corners[k - 2], corners[k - 1]) for k in range(3)]
    scale = degree / area(*corners)
    terms = [([round(scale * area(point, *side)) for side in sides], node.value - cell[0].value)
             for point, node in zip(points, cell)]

    def gradient(point: Point) -> list[float]:
        # A shape function is a product of binomial coefficients of the barycentric coordinates.
        factors = []
        for side in sides:
            t, row = scale * area(point, *side), [(1.0, 0.0)]
            for k in range(degree):
                value, slope = row[-1]
                row.append((value * (t - k) / (k + 1), (slope * (t - k) + value) / (k + 1)))
            factors.append(row)
        partials = [sum(value * math.prod(factors[k][steps[k]][k == own] for k in range(3))
                        for steps, value in terms) for own in range(3)]
        return [scale * sum(partial * sign * (p[d] - q[d])
                            for partial, (p, q) in zip(partials, sides))
                for d, sign in ((1, 1), (0, -1))]

    def height(p: Point, q: Point, x: float) -> float:
        return p[1] + (q[1] - p[1]) * (x - p[0]) / (q[0] - p[0])

    diffusions = [model.diffusion[3 * d if len(model.diffusion) > 1 else 0]
                  for d in (axis, 1 - axis)]
    squared = 0.0
    for left, right in itertools.pairwise(corners):
        breaks = [x for x in layering.breaks
                  if all(abs(x - end[0]) > 8 * math.ulp(end[0]) for end in corners)]
        for a, b in split(left[0], right[0], breaks) if left[0] < right[0] else ():
            for t, across in gauss(degree + 6):
                x = a + (b - a) * t
                low, high = height(left, right, x), height(corners[0], corners[2], x)
                exact = model.gradient[axis].along(x), 0
                for s, along in gauss(degree):
                    slopes = gradient((x, low + (high - low) * s))
                    squared += across * along * (b - a) * abs(high - low) * sum(
                        diffusion.along(x) * (own - true) ** 2
                        for diffusion, own, true in zip(diffusions, slopes, exact))
    return squared


def layered_error(model: Model, layering: Layering, cells: Sequence[Sequence[Node]],
                  degree: int) -> float:
    """The error in energy on a mesh of boxes or triangles, however thin the layers are."""
    has_boxes = len(cells[0]) == (degree + 1) ** model.domain.dimension
    squared = squared_cell_error if has_boxes else squared_triangle_error
    return math.sqrt(sum(squared(model, layering, cell, degree) for cell in cells))
