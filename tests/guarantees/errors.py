"""Integrates the error in energy over straight cells of any shape.

Each cell is the multilinear image of a cube, on which u_h is a tensor polynomial. For a simplex,
some of the cube's faces collapse.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from operator import mul

from formulas import Point
from integrals import Box, gauss, split
from models import Model, Quadrature
from solutions import Node, lagrange

Vector = Sequence[float]


def dot(a: Vector, b: Vector) -> float:
    return sum(map(mul, a, b))


def minus(a: Vector, b: Vector) -> list[float]:
    return [p - q for p, q in zip(a, b)]


def cofactors(rows: Sequence[Vector]) -> list[Vector]:
    if len(rows) == 2:
        (a, b), (c, d) = rows
        return [(d, -c), (-b, a)]
    return [(b * f - c * e, c * d - a * f, a * e - b * d)
            for (a, b, c), (d, e, f) in ((rows[1], rows[2]), (rows[2], rows[0]), rows[:2])]


def simplex_corners(points: Sequence[Point]) -> list[Point]:
    """Each is the farthest from the span of those before."""
    first = max(points, key=lambda point: math.dist(point, points[0]))
    corners, rests = [first], [minus(point, first) for point in points]
    for _ in first:
        index = max(range(len(points)), key=lambda k: dot(rests[k], rests[k]))
        corners.append(points[index])
        far = rests[index]
        rests = [minus(rest, [dot(rest, far) / dot(far, far) * x for x in far]) for rest in rests]
    return corners


@functools.cache
def lobatto(degree: int) -> list[float]:
    """The nodes of a cube along one direction."""
    nodes = []
    for index in range(degree + 1):
        x = math.cos(math.pi * index / degree)
        for _ in range(20):
            before, value = 1.0, x
            for n in range(2, degree + 1):
                before, value = value, ((2 * n - 1) * x * value - (n - 1) * before) / n
            x -= (x * value - before) / ((degree + 1) * value)
        nodes.append((1 - x) / 2)
    return nodes


@functools.cache
def collapsed_shape(steps: tuple[int, ...], degree: int) -> list[float]:
    """A simplex's shape function at the cube's nodes."""
    values = []
    for place in itertools.product(lobatto(degree), repeat=len(steps) - 1):
        rest, shares = float(degree), []
        for t in place:
            shares.append(rest * t)
            rest -= shares[-1]
        values.append(math.prod((share - k) / (k + 1) for share, count in zip(
            [rest, *shares], steps) for k in range(count)))
    return values


def as_cube(cell: Sequence[Node], degree: int) -> tuple[list[Point], list[float]]:
    """The corners, and the nodal values less a constant. The last direction runs fastest."""
    points, values = [node.point for node in cell], [node.value - cell[0].value for node in cell]
    dimension = len(points[0])
    ends = list(itertools.product((0, 1), repeat=dimension))
    if len(cell) == (degree + 1) ** dimension:
        strides = [degree * (degree + 1) ** k for k in reversed(range(dimension))]
        return [points[round(dot(end, strides))] for end in ends], values
    first, *others = simplex_corners(points)
    edges = [minus(corner, first) for corner in others]
    normals = cofactors(edges)
    scale, shapes = degree / dot(edges[0], normals[0]), []
    for point in points:
        steps = [round(scale * dot(minus(point, first), normal)) for normal in normals]
        shapes.append(collapsed_shape((degree - sum(steps), *steps), degree))
    return ([others[end.index(1)] if 1 in end else first for end in ends],
            [dot(values, column) for column in zip(*shapes)])


@functools.lru_cache(maxsize=4096)
def basis(degree: int, t: float) -> tuple[Vector, Vector]:
    values, slopes = lagrange(lobatto(degree), [t])
    return values[0], slopes[0]


def pieces(corners: Sequence[Point], box: Box, rule: Quadrature) -> Iterator[tuple[Box, float]]:
    """Parts of the cube that are no larger than their distance from the centres, and their size."""
    ends = list(itertools.product((0, 1), repeat=len(box)))
    images = [[dot([math.prod(t if up else 1 - t for t, up in zip(place, end)) for end in ends], x)
               for x in zip(*corners)] for place in itertools.product(*box)]
    length, axis = max((math.dist(images[k], images[k + 2 ** (len(box) - 1 - axis)]), axis)
                       for k, end in enumerate(ends) for axis in range(len(box)) if not end[axis])
    middle = [sum(x) / len(x) for x in zip(*images)]
    if all(length < max(rule.finest, math.dist(middle, centre)) for centre in rule.centres):
        yield box, length
        return
    for half in split(*box[axis], [sum(box[axis]) / 2]):
        yield from pieces(corners, [*box[:axis], half, *box[axis + 1:]], rule)


def integrated_error(model: Model, rule: Quadrature, cells: Sequence[Sequence[Node]],
                     degree: int) -> float:
    """In 3D the breaks are exact only on boxes."""
    domain = model.domain
    gradient = [slope.compiled for slope in model.gradient]
    diffusion = [entry.compiled for entry in model.diffusion]
    u, reaction, density = model.exact.compiled, model.reaction.compiled, domain.density.compiled

    def at_point(point: Point, tangents: Sequence[Vector], value: float, slopes: Vector) -> float:
        normals = cofactors(tangents)
        size = dot(tangents[0], normals[0])
        error = [dot(slopes, column) / size - exact(*point)
                 for column, exact in zip(zip(*normals), gradient)]
        products = ([dot(error, error)] if len(diffusion) == 1
                    else [a * b for a in error for b in error])
        energy = dot(products, [entry(*point) for entry in diffusion])
        if absorption := reaction(*point):
            energy += absorption * (value - u(*point)) ** 2
        return energy * abs(size) * density(*point)

    def over(places: Sequence[Vector], fields: Sequence[Vector], box: Box, count: int,
             base: float) -> float:
        """Fixes one more direction. After each function come its slopes along the fixed ones."""
        if not box:
            return at_point(places[0], places[1:], base + fields[0][0], [f[0] for f in fields[1:]])
        half, stride = len(places[0]) // 2, len(fields[0]) // (degree + 1)
        edges = [minus(place[half:], place[:half]) for place in places]
        cuts = [(x - start) / step for k, (start, step) in enumerate(zip(places[0], edges[0]))
                if abs(step) > 1e-12 for x in rule.breaks[k % domain.dimension]]
        lines = [[field[k::stride] for k in range(stride)] for field in fields]
        result = 0.0
        for a, b in split(*box[0], (round(t, 12) for t in cuts)):
            for node, weight in gauss(count):
                t = a + (b - a) * node
                values, slopes = basis(degree, t)
                result += (b - a) * weight * over(
                    [*([p + t * e for p, e in zip(*pair)] for pair in zip(places, edges)),
                     edges[0]],
                    [*([dot(values, line) for line in own] for own in lines),
                     [dot(slopes, line) for line in lines[0]]], box[1:], count, base)
        return result

    squared = 0.0
    for cell in cells:
        corners, values = as_cube(cell, degree)
        for box, length in pieces(corners, [(0, 1)] * domain.dimension, rule):
            count = degree + 5 - domain.dimension + int(6 * min(1, length / min(domain.sizes)))
            squared += over([[x for corner in corners for x in corner]], [values], box, count,
                            cell[0].value)
    return math.sqrt(squared)
