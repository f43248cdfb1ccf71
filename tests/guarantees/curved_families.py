"""Problems on curved domains. Their goals are integrated here, over the true shape."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

from boundaries import Boundary
from domains import Curving, Domain
from draws import Draw
from formulas import (COORDINATES, MATERIAL, ONE, ZERO, Formula, Point, call, combine, divergence,
                      formula, total, where)
from goals import Goal, random_goals
from integrals import Box, apply_rule, cubature
from models import Column, Model, flux_of
from smooth_families import rotated_tensor


@dataclasses.dataclass
class Shape:
    """The image of a box. `level` has one value on the image of each plane of the first axis."""

    box: Box
    chart: Sequence[Formula]
    level: Formula
    # Whether cells of order 2 hold it exactly, and whether the chart keeps the second coordinate.
    is_quadratic: bool = False
    keeps_y: bool = False


def ring(draw: Draw) -> Shape:
    """A part of an elliptic ring, or of a pipe."""
    r, angle, z = COORDINATES
    a, b = draw.choice((1, draw.number(0.7, 1.5))), draw.choice((0, draw.signed(0.1, 3)))
    start = draw.choice((0, draw.number(0, 6)))
    box = [(1, draw.number(1.8, 3)), (start, start + draw.number(0.4, 1.3)), (0, 1)]
    return Shape(box[:draw.dimension],
                 [a * r * call("cos", angle) + b, r * call("sin", angle), z][:draw.dimension],
                 ((COORDINATES[0] - b) / a) ** 2 + COORDINATES[1] ** 2)


def shell(draw: Draw) -> Shape:
    """Between two spheres and four planes through their centre."""
    r, s, t = COORDINATES
    scale = r * (1 + s ** 2 + t ** 2) ** -0.5
    box = [(1, draw.number(1.8, 3)), (draw.choice((0, -0.3)), 0.5), (0, draw.number(0.3, 0.7))]
    return Shape(box, [scale, scale * s, scale * t], total(x ** 2 for x in COORDINATES))


def wall(draw: Draw) -> Shape:
    """Between two copies of a wave or a parabola."""
    x, y, z = COORDINATES
    across = y + (draw.signed(0.2, 0.8) * z if draw.dimension == 3 else 0)
    is_quadratic = draw.chance(0.5)
    height = ((across - draw.number(0, 1)) ** 2 if is_quadratic
              else call("sin", draw.number(1, 3) * across + draw.number(0, 3)))
    height *= draw.signed(0.03, 0.12)
    return Shape([(0, 1)] * draw.dimension, [x + height, y, z][:draw.dimension], x - height,
                 is_quadratic, True)


def determinant(rows: Sequence[Sequence[Formula]]) -> Formula:
    if len(rows) == 1:
        return rows[0][0]
    return total((-1) ** k * entry * determinant([[*row[:k], *row[k + 1:]] for row in rows[1:]])
                 for k, entry in enumerate(rows[0]))


def mapped_rule(shape: Shape, box: Box, factor: Formula) -> list[tuple[Point, float]]:
    """For the image of a box or a face. The factor is in the box's coordinates."""
    return [([x.compiled(*point) for x in shape.chart], weight * factor.compiled(*point))
            for point, weight in cubature(box, count=40 if len(box) == 2 else 16)]


def jacobian(shape: Shape) -> list[list[Formula]]:
    return [[x.derivative(axis) for x in shape.chart] for axis in range(len(shape.box))]


def area_vector(shape: Shape, side: int) -> list[Formula]:
    """The outward normal times the area element."""
    rows, axis = jacobian(shape), side // 2
    return [determinant([*rows[:axis], [formula((k == own) * (side % 2 * 2 - 1))
                                        for k in range(len(rows))], *rows[axis + 1:]])
            for own in range(len(rows))]


# A part of the shape's box that is of one material, and the solution there.
Layer = tuple[Box, Formula]


def volume_goal(draw: Draw, shape: Shape, layers: Sequence[Layer], density: Formula) -> Goal:
    goal = Goal(draw.choice(("integral", "mean")),
                weight=draw.choice((ONE, 1 + COORDINATES[0] * COORDINATES[1] ** 2)))
    lowest = shape.box[1][0]
    if shape.keeps_y and draw.chance(0.5):
        lowest = draw.choice((0.5, draw.number(0.1, 0.8)))
        goal.box = [(lowest if axis == 1 else -9, 9) for axis in draw.axes]
    if len(layers) > 1 and draw.chance(0.4):
        material = draw.randint(1, 2)
        goal.inside, layers = combine("==", MATERIAL, material), [layers[material - 1]]
    rules = [(mapped_rule(shape, [box[0], (lowest, box[1][1]), *box[2:]],
                          determinant(jacobian(shape))), goal.weight * u) for box, u in layers]
    value = sum(apply_rule(rule, density * term) for rule, term in rules)
    size = sum(apply_rule(rule, density * call("abs", term)) for rule, term in rules)
    divisor = sum(apply_rule(rule, density) for rule, _ in rules) if goal.kind == "mean" else 1
    goal.value, goal.rounding = value / divisor, 1e-12 * size / divisor
    return goal


def surface_goal(draw: Draw, shape: Shape, layers: Sequence[Layer], density: Formula,
                 flux: Sequence[Formula], parts: dict[int, Formula], held: set[int]) -> Goal:
    """`parts` are the conditions for the curved sides. On those in `held`, u is given."""
    goal = Goal(draw.choice(("flux", "flux", "boundary integral", "boundary mean")),
                weight=draw.choice((ONE, 1 + COORDINATES[0] * COORDINATES[1] ** 2)))
    sides = list(range(2 * draw.dimension))
    side = draw.choice(list(parts))
    if draw.chance(0.7) and not (goal.kind == "flux" and side in held):
        sides, goal.part = [side], parts[side]
    value = size = area = 0.0
    for side, (box, u) in itertools.product(sides, layers):
        axis, end = divmod(side, 2)
        if box[axis][end] != shape.box[axis][end]:
            continue
        face = [*box[:axis], (box[axis][end],) * 2, *box[axis + 1:]]
        normal = area_vector(shape, side)
        rule = mapped_rule(shape, face, total(n ** 2 for n in normal) ** 0.5)
        terms = ([(mapped_rule(shape, face, n), -q) for n, q in zip(normal, flux)]
                 if goal.kind == "flux" else [(rule, u)])
        value += sum(apply_rule(own, density * goal.weight * term) for own, term in terms)
        size += sum(apply_rule(rule, call("abs", density * goal.weight * term))
                    for _, term in terms)
        area += apply_rule(rule, density)
    divisor = area if goal.kind == "boundary mean" else 1
    goal.value, goal.rounding = value / divisor, 1e-12 * size / divisor
    return goal


def curved_goals(draw: Draw, shape: Shape, layers: Sequence[Layer], density: Formula,
                 flux: Sequence[Formula], parts: dict[int, Formula],
                 held: set[int]) -> list[Goal]:
    return random_goals(draw, lambda: (
        surface_goal(draw, shape, layers, density, flux, parts, held) if draw.chance(0.35)
        else volume_goal(draw, shape, layers, density)))


def even_function(draw: Draw) -> Formula:
    """Smooth on a solid of revolution."""
    x, y, _ = COORDINATES
    return draw.choice((call("sin", draw.number(0.2, 0.8) * x ** 2 + draw.number(0.5, 2) * y),
                        x ** 2 * y + y ** 2, call("exp", draw.signed(0.1, 0.4) * (x ** 2 - y))))


def curved_problem(draw: Draw, has_interface: bool, revolved: Shape | None = None) -> Model:
    shape = revolved or draw.choice((ring, wall, shell)[:draw.dimension])(draw)
    # Tetrahedra do not fill a hexahedron whose faces are not planar.
    needs_simplices = draw.dimension == 3 and (draw.on_simplices or draw.is_finite_volume)
    counts = [2, draw.randint(2, 4)] if draw.dimension == 2 else [1 + has_interface, 2, 2]
    domain = Domain(shape.box, counts,
                    "simplices" if needs_simplices or draw.chance(0.7 - 0.2 * draw.dimension)
                    else "distorted", interface=1 if has_interface else None,
                    is_axisymmetric=revolved is not None)
    (lower, upper), rest = shape.box[0], shape.box[1:]
    planes = [lower, domain.pin(0, 1), upper] if has_interface else [lower, upper]
    surfaces = [shape.level - shape.level([x([at, 0, 0]) for x in shape.chart]) for at in planes]
    order = 2 if shape.is_quadratic or draw.chance(0.3) else 1
    domain.curving = Curving(shape.chart, () if shape.is_quadratic else surfaces, order)

    x, y, last = *COORDINATES[:2], COORDINATES[draw.dimension - 1]
    smooth = draw.choice((call("sin", draw.number(0.5, 3) * x + draw.number(0.5, 2) * last + y),
                          x * y + last ** 2, call("exp", draw.signed(0.2, 0.8) * (x - last))))
    if revolved:
        smooth = even_function(draw)
    # With this potential over the conductance, both u and its flux are continuous.
    potential = surfaces[1] * smooth if has_interface else smooth
    conductances = [1, draw.magnitude(1e-3, 1e3)][:len(planes) - 1]
    conductance = (where(combine("==", MATERIAL, 2), conductances[1], 1) if has_interface else ONE)
    tensor = draw.choice(([ONE], [ONE], [1 + y ** 2],
                          [2 + y ** 2, ZERO, ZERO, ONE] if revolved else rotated_tensor(draw)))
    slopes = [potential.derivative(axis) for axis in draw.axes]
    flux = flux_of(tensor, slopes)

    boundary = Boundary(domain, [side for side in (0, 1) if draw.chance(0.4)])
    u = potential / conductance
    absorbs = not draw.is_finite_volume and draw.chance(0.4)
    model = Model(boundary, [conductance * entry for entry in tensor], exact=u, dirichlet=u,
                  reaction=formula(draw.magnitude(0.1, 100)) if absorbs else ZERO,
                  gradient=[slope / conductance for slope in slopes], column=Column.ACCURATE,
                  energy_rounding=1e-11 * math.sqrt(max(conductances) / min(conductances)))
    model.source = model.reaction * u - divergence(flux, domain.is_axisymmetric)
    if boundary.neumann_sides:
        if not draw.is_finite_volume and draw.chance(0.5):
            model.robin, model.column = formula(draw.magnitude(0.1, 100)), Column.TOO_SMALL
        normal = [shape.level.derivative(axis) for axis in draw.axes]
        outwards = (total(n * f for n, f in zip(normal, flux))
                    * total(n ** 2 for n in normal) ** -0.5)
        sign = where(boundary.is_side(1), 1, -1)
        model.neumann = sign * outwards + model.robin * u
    if draw.for_goal:
        layers = [([ends, *rest], potential / own)
                  for ends, own in zip(itertools.pairwise(planes), conductances)]
        model.goals = curved_goals(draw, shape, layers, domain.density, flux,
                                   {side: boundary.is_side(side) for side in (0, 1)},
                                   {0, 1} - set(boundary.neumann_sides))
        model.is_manufactured = draw.chance(0.15)
    return model


def curved_boundary(draw: Draw) -> Model:
    return curved_problem(draw, has_interface=False)


def curved_interface(draw: Draw) -> Model:
    return curved_problem(draw, has_interface=True)
