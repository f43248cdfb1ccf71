"""Random integrals and means inside a condition, and their values."""

import dataclasses
import math
from collections.abc import Iterator

from domains import Domain
from draws import Draw
from formulas import COORDINATES, MATERIAL, ONE, Formula, Point, call, combine, squared_distance
from goals import Goal, evaluate_goal
from integrals import Box, Separable, WeightedIntegral, apply_rule, cubature, gauss

Rule = list[tuple[Point, float]]


def slab_goal(draw: Draw, domain: Domain, weight: Separable, integral: WeightedIntegral,
              uncertainty: float) -> Goal:
    """On one material, or on one side of a plane along the axes."""
    is_upper, box = draw.chance(0.5), list(domain.box)
    if domain.mesh != "boxes" and domain.subdivisions[0] > 1:
        domain.interface = domain.interface or draw.randrange(1, domain.subdivisions[0])
        axis, line = 0, domain.pin(0, domain.interface)
        inside = combine("==", MATERIAL, 1 + is_upper)
    else:
        axis = draw.choice(draw.axes)
        line = domain.at(axis, draw.number(0.1, 0.9))
        inside = COORDINATES[axis] > line if is_upper else COORDINATES[axis] < line
    box[axis] = (line, box[axis][1]) if is_upper else (box[axis][0], line)
    goal = evaluate_goal(draw, domain, box, weight, integral, uncertainty)
    return dataclasses.replace(goal, box=None, inside=inside)


def below_line(part: Box, through: Point, slope: float) -> Iterator[tuple[Point, float]]:
    """A rule for what lies below a line in x and y."""
    low, high = part[1]
    crossings = [through[0] + (y - through[1]) / slope for y in (low, high)]
    for (x, *rest), weight in cubature([part[0], *part[2:]], [crossings, ()]):
        height = min(through[1] + slope * (x - through[0]), high) - low
        for t, own in gauss(24) if height > 0 else ():
            yield (x, low + height * t, *rest), weight * own * height


def in_ball(centre: Point, radius: float) -> Iterator[tuple[Point, float]]:
    box = [(0, radius), (0, 2 * math.pi), (0, math.pi)][:len(centre)]
    for (r, turn, *rest), weight in cubature(box, [(), (2, 4), (1.5,)], 16):
        tilt = rest[0] if rest else math.pi / 2
        ray = math.sin(tilt) * math.cos(turn), math.sin(tilt) * math.sin(turn), math.cos(tilt)
        yield ([c + r * n for c, n in zip(centre, ray)],
               weight * r ** (len(centre) - 1) * math.sin(tilt))


def curved_region_goal(draw: Draw, domain: Domain, u: Formula, uncertainty: float) -> Goal:
    """For a smooth solution: below an oblique line, or inside or outside a disc or ball."""
    x, y, _ = COORDINATES
    parts = domain.parts_within(domain.box)
    part = draw.choice(parts)
    centre = [a + (b - a) * draw.number(0.3, 0.7) for a, b in part]
    if draw.chance(0.45):
        slope = draw.signed(0.2, 3) * domain.sizes[1] / domain.sizes[0]
        inside = y - centre[1] < slope * (x - centre[0])
        rule: Rule = [sample for own in parts for sample in below_line(own, centre, slope)]
    else:
        radius = min(b - a for a, b in part) * draw.choice((draw.number(0.1, 0.29),
                                                            draw.magnitude(1e-3, 0.1)))
        square, rule = squared_distance(centre, draw.axes), list(in_ball(centre, radius))
        inside = square < radius ** 2
        if draw.chance(0.2):
            inside = square > radius ** 2
            rule = [(point, -weight) for point, weight in rule]
            rule += [sample for own in parts for sample in cubature(own)]
    t = domain.unit(draw.choice(draw.axes))
    goal = Goal(draw.choice(("integral", "mean")), inside=inside,
                weight=draw.choice((ONE, ONE, 1 + t ** 2, t - 0.5)))
    divisor = apply_rule(rule, domain.density) if goal.kind == "mean" else 1
    goal.value = apply_rule(rule, domain.density * goal.weight * u) / divisor
    goal.rounding = uncertainty * apply_rule(
        rule, domain.density * call("abs", goal.weight)) / divisor
    return goal
