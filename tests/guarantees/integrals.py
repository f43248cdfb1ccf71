"""Integrals over boxes, to rounding, of functions that reduce to one dimension."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from formulas import ONE, Formula, Point, product

Box = Sequence[tuple[float, float]]
Profile = Callable[[float], float]
# For each axis, the places where a function is not smooth or changes fast.
Breaks = Sequence[Sequence[float]]
NO_BREAKS: Breaks = ((), (), ())


def tanh_sinh(step: float) -> list[tuple[float, float]]:
    """Half of the rule for (0, 1): each node's distance from the nearer end, and its weight."""
    rule = []
    for index in range(round(3.5 / step)):
        t = (index + 0.5) * step
        s = math.pi / 2 * math.sinh(t)
        rule.append((1 / (1 + math.exp(2 * s)),
                     step * math.pi / 4 * math.cosh(t) / math.cosh(s) ** 2))
    return rule


RULE = tanh_sinh(1 / 32)


@functools.cache
def gauss(count: int) -> list[tuple[float, float]]:
    """The nodes and weights of the Gauss rule for (0, 1)."""
    rule = []
    for index in range(count):
        x = math.cos(math.pi * (index + 0.75) / (count + 0.5))
        for _ in range(8):
            before, value = 1.0, x
            for n in range(2, count + 1):
                before, value = value, ((2 * n - 1) * x * value - (n - 1) * before) / n
            slope = count * (x * value - before) / (x * x - 1)
            x -= value / slope
        rule.append(((1 - x) / 2, 1 / ((1 - x * x) * slope ** 2)))
    return rule


def split(lower: float, upper: float, breaks: Iterable[float]) -> list[tuple[float, float]]:
    inner = sorted({point for point in breaks if lower < point < upper})
    return list(itertools.pairwise([lower, *inner, upper]))


def integrate(function: Profile, lower: float, upper: float, breaks: Iterable[float]) -> float:
    """The function may jump or have a root-like singularity at the breaks and the ends."""
    return math.fsum((b - a) * weight * function(x)
                     for a, b in split(lower, upper, breaks) for distance, weight in RULE
                     for x in (a + (b - a) * distance, b - (b - a) * distance))


def split_box(box: Box, breaks: Breaks) -> Iterator[Box]:
    return itertools.product(*(split(*side, own) if side[0] < side[1] else [side]
                               for side, own in zip(box, breaks)))


def cubature(box: Box, breaks: Breaks = NO_BREAKS, count: int = 24) -> list[tuple[Point, float]]:
    """Gauss's points and weights between the breaks. A flat box is a face."""
    rules = [[(a + (b - a) * t, (b - a) * weight) for a, b in split(*side, own)
              for t, weight in gauss(count)] if side[0] < side[1] else [(side[0], 1.0)]
             for side, own in zip(box, breaks)]
    return list(zip(itertools.product(*([x for x, _ in rule] for rule in rules)),
                    map(math.prod, itertools.product(*([w for _, w in rule] for rule in rules)))))


def apply_rule(rule: Iterable[tuple[Point, float]], integrand: Formula) -> float:
    function = integrand.compiled
    return math.fsum(weight * function(*point) for point, weight in rule)


def graded_breaks(centre: float, least: float, most: float = 2) -> list[float]:
    levels = range(math.ceil(math.log(most / least, 3)) + 1)
    return [centre, *(centre + sign * least * 3 ** level for level in levels for sign in (-1, 1))]


def volume(box: Box) -> float:
    return math.prod(upper - lower for lower, upper in box)


def centre_of(box: Box) -> list[float]:
    return [(lower + upper) / 2 for lower, upper in box]


def signed_corners(box: Box) -> Iterator[tuple[int, list[float]]]:
    """The corners, with their signs in the fundamental theorem of calculus."""
    for ends in itertools.product((0, 1), repeat=len(box)):
        yield (-1) ** ends.count(0), [side[end] for side, end in zip(box, ends)]


@dataclasses.dataclass(frozen=True)
class Factor:
    """A function of one coordinate, and the places where it is not smooth or changes fast."""

    formula: Formula = ONE
    breaks: Sequence[float] = ()


Separable = Sequence[Factor]
WeightedIntegral = Callable[[Box, Separable], float]


def on_axis(factor: Factor, axis: int, dimension: int) -> Separable:
    return [factor if other == axis else Factor() for other in range(dimension)]


def formula_of(term: Separable) -> Formula:
    return product(factor.formula for factor in term)


def separable_integral(terms: Sequence[Separable]) -> WeightedIntegral:
    """For a sum of products, and any weight."""
    def integral(box: Box, weight: Separable) -> float:
        return math.fsum(
            math.prod(integrate((u.formula * w.formula).along, *side, [*u.breaks, *w.breaks])
                      for u, w, side in zip(term, weight, box))
            for term in terms)
    return integral


def stepwise(plain: Callable[[Box], float]) -> WeightedIntegral:
    """Extends an integral to weights that are constant between their breaks."""
    def integral(box: Box, weight: Separable) -> float:
        parts = itertools.product(*(split(*side, w.breaks) for side, w in zip(box, weight)))
        return math.fsum(formula_of(weight)(centre_of(part)) * plain(part) for part in parts)
    return integral


def ridge_integral(profile: Factor, normal: Point) -> WeightedIntegral:
    """For profile(normal[0] x + normal[1] y)."""
    def plain(box: Box) -> float:
        (a, b), (c, d) = (sorted(n * end for end in side) for n, side in zip(normal, box))
        along = integrate(lambda s: profile.formula.along(s) * (min(b, s - c) - max(a, s - d)),
                          a + c, b + d, [a + d, b + c, *profile.breaks])
        return along / abs(normal[0] * normal[1]) * volume(box[2:])
    return stepwise(plain)


def sphere_within(radius: float, sides: Sequence[float]) -> float:
    """How much of a circle or sphere lies in a box that has a corner at its centre."""
    cut = [side / radius for side in sides if side < radius]
    if len(sides) == 2:
        return radius * (math.pi / 2 - sum(map(math.acos, cut)))
    angle = math.pi / 2 * (1 - sum(1 - a for a in cut))
    for a, b in itertools.combinations(cut, 2):
        h = math.sqrt(max(0, 1 - a * a - b * b))
        angle += math.atan2(h, a * b) - a * math.atan2(h, b) - b * math.atan2(h, a)
    return radius ** 2 * angle


def radial_integral(profile: Profile, breaks: Sequence[float], centre: Point) -> WeightedIntegral:
    """For profile(distance from the centre). In 3D, a centre with two coordinates is a line."""
    def from_centre(offsets: Sequence[float]) -> float:
        sides = [abs(offset) for offset in offsets]
        if 0 in sides:
            return 0
        kinks = [*sides, *itertools.starmap(math.hypot, itertools.combinations(sides, 2))]
        return math.copysign(1, math.prod(offsets)) * integrate(
            lambda r: profile(r) * sphere_within(r, sides), 0, math.hypot(*sides),
            [*kinks, *breaks])

    def plain(box: Box) -> float:
        return volume(box[len(centre):]) * math.fsum(
            sign * from_centre([x - c for x, c in zip(corner, centre)])
            for sign, corner in signed_corners(box[:len(centre)]))
    return stepwise(plain)


def revolved_integral(moment: Profile, breaks: Sequence[float], height: float,
                      power: int = 0) -> WeightedIntegral:
    """For profile(r) t^power over a solid of revolution, with t and r taken from (0, height).

    The moment is a primitive of r profile(r).
    """
    def plain(box: Box) -> float:
        (a, b), (c, d) = box
        kinks = [math.sqrt(max(r * r - x * x, 0)) for r in (0, *breaks) for x in (a, b)]
        return 2 * math.pi * integrate(
            lambda t: t ** power * (moment(math.hypot(b, t)) - moment(math.hypot(a, t))),
            c - height, d - height, [sign * t for t in kinks for sign in (-1, 1)])
    return stepwise(plain)


def harmonic_integral(second_primitive: Callable[[complex], complex]) -> WeightedIntegral:
    """For the real part of F''(x + iy), given F."""
    def plain(box: Box) -> float:
        return volume(box[2:]) * math.fsum(sign * second_primitive(complex(*corner)).imag
                                           for sign, corner in signed_corners(box[:2]))
    return stepwise(plain)
