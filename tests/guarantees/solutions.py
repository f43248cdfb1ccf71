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
from models import Layering, Model

Matrix = list[list[float]]


@dataclasses.dataclass
class Node:
    point: Point
    value: float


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
        corners, per_cell = array.array("i", data["connectivity"]), (2 * degree) ** dimension
        cells += [[nodes[index] for index in set(corners[start:start + per_cell])]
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


def layered_error(model: Model, layering: Layering, cells: Sequence[Sequence[Node]],
                  degree: int) -> float:
    """The error in energy on a mesh of boxes, however thin the layers are."""
    return math.sqrt(sum(squared_cell_error(model, layering, cell, degree) for cell in cells))
