"""Random fluxes, integrals and means over parts of a flat boundary, and their values."""

import dataclasses
import itertools
from collections.abc import Sequence

from boundaries import Boundary
from domains import Domain
from draws import Draw
from formulas import BOUNDARY, COORDINATES, ONE, ZERO, Formula, call, combine
from goals import Goal, random_weight
from integrals import (Box, Breaks, Factor, Separable, apply_rule, centre_of, cubature, formula_of,
                       on_axis, split_box)


@dataclasses.dataclass
class Piece:
    """A part of a face, on which the goal's weight is smooth."""

    side: int
    box: Box
    is_dirichlet: bool
    is_chosen: bool


def falling_weight(draw: Draw, domain: Domain, side: int) -> Separable:
    """It is 0 on the rim of the side, or outside a patch of it."""
    def factor(axis: int) -> Factor:
        t = domain.unit(axis)
        if draw.chance(0.5):
            return Factor(4 * t * (1 - t))
        centre, width = draw.number(0.35, 0.65), draw.magnitude(0.02, 0.3)
        return Factor(call("max", 0, 1 - ((t - centre) / width) ** 2) ** draw.randint(1, 2),
                      [domain.at(axis, centre + sign * width) for sign in (-1, 1)])
    return [Factor() if axis == side // 2 % draw.dimension else factor(axis) for axis in draw.axes]


def continuous_weight(draw: Draw, domain: Domain) -> Separable:
    while True:
        weight = random_weight(draw, domain, may_vary=True)
        if not any(factor.breaks for factor in weight):
            return weight


def jumps_on_dirichlet(pieces: Sequence[Piece], weight: Formula) -> bool:
    """Whether the chosen part ends on the Dirichlet boundary, where the weight is not 0."""
    held = [piece for piece in pieces if piece.is_dirichlet]
    for first, second in itertools.product(held, held):
        if first.is_chosen and not second.is_chosen:
            common = [(max(a, c), min(b, d)) for (a, b), (c, d) in zip(first.box, second.box)]
            if (all(a <= b for a, b in common) and sum(a == b for a, b in common) == 2
                    and abs(weight(centre_of(common))) > 1e-6):
                return True
    return False


def random_part(draw: Draw, boundary: Boundary, kind: str) -> tuple[Goal, list[Piece]]:
    domain = boundary.domain
    sides = sorted({face.side for face in domain.faces()})
    extent = draw.weighted({"all": 2, "side": 3, "sides": 2, "cut": 2, "falling": 2})
    chosen = sides if extent == "all" else draw.sample(
        sides, draw.randint(1, len(sides)) if extent in ("sides", "cut") else 1)
    weight = (falling_weight(draw, domain, chosen[0]) if extent == "falling"
              else continuous_weight(draw, domain) if kind == "flux"
              else random_weight(draw, domain, may_vary=True))
    goal, tags = Goal(kind, weight=formula_of(weight)), sorted(set(map(domain.tag, chosen)))
    for tag in tags if extent != "all" else ():
        goal.part |= combine("==", BOUNDARY, tag)
    condition, cuts = ONE, [Factor()] * draw.dimension
    if extent == "cut":
        axis = draw.choice(draw.axes)
        x, line = COORDINATES[axis], domain.at(axis, draw.number(0.3, 0.7) + 1e-4)
        condition = draw.choice((x < line, x > line))
        cuts = list(on_axis(Factor(ONE, [line]), axis, draw.dimension))
        goal.part &= condition
    breaks = [[*own.breaks, *cut.breaks] for own, cut in zip(weight, cuts)]
    return goal, [Piece(face.side, box, boundary.is_dirichlet(face.side, box),
                        domain.tag(face.side) in tags and bool(condition(centre_of(box))))
                  for face in domain.faces()
                  for box in split_box(domain.extent(face.lines), breaks)]


def random_boundary_goal(draw: Draw, boundary: Boundary, u: Formula, flux: Sequence[Formula],
                         breaks: Breaks, precision: float, uncertainty: float,
                         leak: float) -> Goal:
    """The uncertainty is that of u, and the leak is the flux that a unit of u can drive."""
    kind = draw.choice(("flux", "flux", "boundary integral", "boundary mean"))
    while True:
        goal, pieces = random_part(draw, boundary, kind)
        goal.is_unbounded = kind == "flux" and jumps_on_dirichlet(pieces, goal.weight)
        if any(piece.is_chosen for piece in pieces) and (not goal.is_unbounded
                                                         or draw.chance(0.2)):
            break
    density = boundary.domain.density
    value = size = mass = area = 0.0
    for piece in pieces:
        if piece.is_chosen:
            rule, term = cubature(piece.box, breaks), u
            if kind == "flux":
                term = (-1) ** piece.side * flux[piece.side // 2 % draw.dimension]
            if term != ZERO:
                value += apply_rule(rule, density * goal.weight * term)
                size += apply_rule(rule, call("abs", density * goal.weight * term))
            rough = cubature(piece.box, count=6)
            mass += apply_rule(rough, call("abs", density * goal.weight))
            area += apply_rule(rough, density)
    divisor = area if kind == "boundary mean" else 1
    goal.value = value / divisor
    goal.rounding = (precision * size
                     + uncertainty * mass * (leak if kind == "flux" else 1)) / divisor
    return goal
