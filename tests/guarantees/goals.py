"""Random goals, and their values for a known solution."""

import dataclasses
import math
from collections.abc import Callable

from domains import Domain
from draws import Draw
from formulas import COORDINATES, ONE, ZERO, Formula, call, piecewise, where
from integrals import (Box, Factor, Separable, WeightedIntegral, formula_of, on_axis,
                       separable_integral, volume)


@dataclasses.dataclass
class Goal:
    kind: str = "integral"
    box: Box | None = None
    weight: Formula = ONE
    value: float | None = None
    # How far rounding may have moved the value.
    rounding: float = 0
    # The conditions on the cells and on the boundary. ZERO is none.
    inside: Formula = ZERO
    part: Formula = ZERO
    name: str = ""
    # A flux whose weight jumps on the Dirichlet boundary must not be guaranteed.
    is_unbounded: bool = False

    @property
    def section(self) -> str:
        return f"Goal {self.name}".strip()


def random_goals(draw: Draw, make: Callable[[], Goal]) -> list[Goal]:
    """Mostly one plain goal, and else named ones, with or without it."""
    if draw.chance(0.85):
        return [make()]
    names = draw.choice((["a"], ["", "a"], ["b", "a"], ["", "b", "a"], ["a", "c", "b"]))
    return [dataclasses.replace(make(), name=name) for name in names]


def gaussian(axis: int, centre: float, width: float) -> Factor:
    return Factor(call("exp", -((COORDINATES[axis] - centre) / width) ** 2),
                  [centre + steps * width for steps in (-7, -3, 0, 3, 7)])


def random_weight(draw: Draw, domain: Domain, may_vary: bool) -> Separable:
    """Unless it may vary, it is constant between its breaks."""
    axis = draw.choice(draw.axes)
    x, t = COORDINATES[axis], domain.unit(axis)
    kind = draw.weighted({"one": 5, "jump": 1, "odd jump": 1, "smooth": 2 * may_vary,
                          "odd": may_vary})
    factor = Factor()
    if kind == "jump":
        joints = [domain.at(axis, draw.choice((0.5, draw.number(0.1, 0.9))))]
        factor = Factor(piecewise(x, joints, [draw.choice((0, -1, 3)), 1]), joints)
    elif kind == "odd jump":
        margin = draw.number(0.05, 0.45)
        joints = [domain.at(axis, margin), domain.at(axis, 1 - margin)]
        factor = Factor(piecewise(x, joints, [-1, 0, 1]), joints)
    elif kind == "smooth":
        factor = Factor(draw.choice((1 + t ** 2, call("exp", draw.signed(0.5, 3) * t),
                                     call("cos", draw.number(1, 12) * t))))
    elif kind == "odd":
        factor = Factor(draw.choice((t - 0.5, (t - 0.5) ** 3,
                                     call("sin", draw.number(3, 40) * (t - 0.5)))))
    return on_axis(factor, axis, draw.dimension)


def narrow_weight(draw: Draw, domain: Domain, width: float) -> Separable:
    """A spot or a layer, of about unit mass."""
    centre, is_smooth = domain.inner_point(draw), draw.chance(0.5)
    weight = [Factor() for _ in draw.axes]
    for axis in draw.sample(draw.axes, draw.randint(1, draw.dimension)):
        c, w = centre[axis], width * domain.sizes[axis]
        strip = Factor(where(call("abs", COORDINATES[axis] - c) < w, 1, 0), [c - w, c + w])
        shape = gaussian(axis, c, w) if is_smooth else strip
        weight[axis] = Factor(shape.formula / w, shape.breaks)
    return weight


def random_goal_box(draw: Draw, domain: Domain) -> Box | None:
    """It mostly cuts through cells, and may reach out of the domain."""
    if draw.chance(0.5):
        return None
    while True:
        starts = [draw.number(-0.1, 0.7) for _ in draw.axes]
        box = [(domain.at(axis, start), domain.at(axis, start + draw.number(0.2, 0.7)))
               for axis, start in enumerate(starts)]
        if sum(map(volume, domain.parts_within(box))) > 1e-3 * volume(domain.box):
            return box


def evaluate_goal(draw: Draw, domain: Domain, box: Box | None, weight: Separable,
                  integral: WeightedIntegral, uncertainty: float) -> Goal:
    """The uncertainty is that of the solution's values."""
    kind = draw.choice(("integral", "mean"))
    parts = domain.parts_within(box or domain.box)
    divisor = sum(map(domain.measure, parts)) if kind == "mean" else 1
    size = separable_integral([[Factor(call("abs", w.formula), w.breaks) for w in weight]])
    density = on_axis(Factor(domain.density), 0, draw.dimension)
    mass = sum(size(part, density) for part in parts)
    value = math.fsum(integral(part, weight) for part in parts)
    return Goal(kind, box, formula_of(weight), value / divisor, uncertainty * mass / divisor)
