"""Problems without a Dirichlet boundary, and with data that are derived, points or tables."""

import itertools
import math
from collections.abc import Callable, Sequence

from boundaries import Boundary, random_boundary, sides_with_normals
from domains import Domain, random_box, with_corner
from draws import Draw
from formulas import COORDINATES, ONE, ZERO, Formula, Point, call, squared_distance, total, where
from goals import Goal
from integrals import Box, Factor, Separable, apply_rule, cubature, radial_integral
from interface_families import along_axis
from models import Column, Model, Quadrature, Solution, manufacture
from smooth_families import constant_term, random_diffusion, random_operator, smooth_terms, sum_of
from tables import Table, interval_of


def measured_here(model: Model, quadrature: Quadrature) -> Model:
    """The error comes from solution.vtu, and not from the program's column."""
    model.column, model.quadrature = Column.USELESS, quadrature
    return model


def insulated(domain: Domain) -> Boundary:
    return Boundary(domain, sides_with_normals(domain))


def mean_of(solution: Solution, domain: Domain) -> float:
    parts = domain.parts_within(domain.box)
    return (math.fsum(solution.integral(part, [Factor()] * domain.dimension) for part in parts)
            / sum(map(domain.measure, parts)))


def floating(draw: Draw) -> Model:
    """Only Neumann data, so the solution is the one of mean 0."""
    size = draw.magnitude(1e-4, 1e4) if draw.chance(0.2) else 0
    domain = random_box(draw, [(0, size)] * draw.dimension if size else None, files=0.35)
    if domain.mesh != "boxes" and draw.chance(0.4):
        with_corner(draw, domain)
    terms = smooth_terms(draw, domain)
    terms.append(constant_term(draw, -mean_of(sum_of(terms), domain)))
    model = Model(insulated(domain), random_diffusion(draw, domain),
                  is_manufactured=draw.chance(0.2))
    return measured_here(manufacture(draw, model, sum_of(terms, 1e-12)), Quadrature())


def derived_data(draw: Draw) -> Model:
    domain = random_box(draw, files=0.35)
    if draw.chance(0.3):
        with_corner(draw, domain)
    model = manufacture(draw, random_operator(draw, domain), sum_of(smooth_terms(draw, domain)))
    model.is_manufactured = True
    return measured_here(model, Quadrature())


def ball_potential(square: Formula, radius: float, dimension: int) -> Formula:
    """Of a unit source that is spread over a ball, given the squared distance from its centre."""
    s = square / radius ** 2
    if dimension == 2:
        return where(s < 1, 1 - s, -call("log", s)) / (4 * math.pi)
    return where(s < 1, (3 - s) / 2, s ** -0.5) / (4 * math.pi * radius)


def point_sources(draw: Draw) -> Model:
    draw.for_goal |= draw.dimension == 3
    domain = random_box(draw)
    radius = draw.magnitude(1e-4, 0.2)
    sources: list[tuple[Point, float]] = [
        (draw.choice((domain.inner_point(draw), [domain.at(axis, 0.5) for axis in draw.axes]))
         if index == 0 else domain.inner_point(draw), draw.signed(0.5, 3))
        for index in range(draw.randint(1, 5 - draw.dimension))]
    profile = ball_potential(COORDINATES[0] ** 2, radius, draw.dimension).along
    rings = [radius * 6 ** level for level in range(7)]
    level = 0.0

    def integral(box: Box, weight: Separable) -> float:
        return math.fsum(
            strength * radial_integral(lambda r: profile(r) - level, rings, place)(box, weight)
            for place, strength in sources)

    solution = Solution(ZERO, integral, takes_any_weight=False, source=ZERO, precision=1e-11,
                        breaks=list(zip(*(place for place, _ in sources))))
    boundary, net = random_boundary(draw, domain), sum(strength for _, strength in sources)
    if abs(net) > 0.4 and draw.chance(0.25):
        boundary, level = insulated(domain), mean_of(solution, domain) / net
    solution.formula = total(
        strength * ball_potential(squared_distance(place, draw.axes), radius, draw.dimension)
        for place, strength in sources) - level * net
    model = manufacture(draw, Model(boundary, point_sources=sources, source_radius=radius),
                        solution)
    # The rule does not follow the rims of the discs.
    return measured_here(model, Quadrature(centres=[place for place, _ in sources],
                                           finest=radius, slack=0.02))


def random_table(draw: Draw, name: str, domain: Domain, axes: Sequence[int],
                 is_positive: bool) -> Table:
    """Coarse with sharp kinks, or fine and smooth. It may reach out of the domain."""
    is_fine = draw.chance(0.4)
    knots = []
    for axis in axes:
        if is_fine:
            count = draw.randint(20, 120) if len(axes) == 1 else draw.randint(8, 24)
            shares = {k / count for k in range(count + 1)}
        else:
            inner = [draw.choice((0.5, draw.number(0.05, 0.9), draw.number(0.05, 0.9)))
                     for _ in range(draw.randint(1, 3))]
            steep = inner[0] + draw.magnitude(1e-4, 3e-2) + 1e-6
            shares = {draw.choice((0, -0.2)), *inner, steep, draw.choice((1, 1.3))}
        knots.append([domain.at(axis, share) for share in sorted(shares)])
    waves, phase = [draw.number(1, 7) / domain.sizes[axis] for axis in axes], draw.number(0, 6)
    values = {}
    for place in itertools.product(*knots):
        value = (math.sin(phase + sum(k * x for k, x in zip(waves, place))) if is_fine
                 else draw.uniform(-1, 1))
        values[place] = float(f"{math.exp(2 * value) if is_positive else 0.4 + value:.5g}")
    return Table(name, knots, values)


def primitive(knots: Sequence[float], rise: Callable[[float, float], float],
              start: float) -> Callable[[float], float]:
    """It is 0 at the start. `rise` integrates from a knot to a place before the next one."""
    sums = list(itertools.accumulate(itertools.starmap(rise, itertools.pairwise(knots)), initial=0))

    def from_first(x: float) -> float:
        index = interval_of(knots, x)
        return sums[index] + rise(knots[index], x)

    offset = from_first(start)
    return lambda x: from_first(x) - offset


def tabulated_bar(draw: Draw) -> Model:
    """A table as the diffusion or the source of a solution that depends on one coordinate."""
    domain = random_box(draw, files=0.15)
    kind = draw.choice(("diffusion", "diffusion in the plane", "source"))
    axis = 0 if kind == "diffusion in the plane" else draw.choice(draw.axes)
    draw.for_goal |= draw.dimension == 3 and (draw.on_simplices or domain.mesh != "boxes"
                                              or kind == "diffusion in the plane")
    table = random_table(draw, "k", domain, [axis], is_positive=kind != "source")
    x, knots, (start, end) = COORDINATES[axis], table.knots[0], domain.box[axis]
    tables, breaks, across = [table], list(knots), []

    def unprinted(function: Callable[[float], float]) -> Formula:
        return Formula("unprinted", (x,), function=function)

    def resistance(a: float, b: float) -> float:
        growth = table(b) / table(a) - 1
        return (b - a) / table(a) * (math.log1p(growth) / growth if growth else 1)

    if kind == "source":
        load = primitive(knots, lambda a, b: (b - a) * (table(a) + table(b)) / 2, start)
        sag = primitive(knots, lambda a, b: (b - a) * (
            load(a) + (b - a) * (2 * table(a) + table(b)) / 6), start)
        diffusion, source, u = ONE, table.of(x), x - start - unprinted(sag)
        slope = flux = 1 - unprinted(load)
        outflow = ONE - load(end)
    else:
        diffusion, source, u = table.of(x), ZERO, unprinted(primitive(knots, resistance, start))
        slope, flux = 1 / diffusion, ONE
        for a, b in itertools.pairwise(knots):
            # Between the breaks, the table changes by a factor of 1.5 at most.
            ratio = table(b) / table(a)
            count = math.ceil(abs(math.log(ratio, 1.5)))
            breaks += [a + (b - a) * (ratio ** (k / count) - 1) / (ratio - 1)
                       for k in range(1, count)]
        if kind == "diffusion in the plane":
            # The interpolant of a product is the product of the interpolants.
            other = random_table(draw, "q", domain, [1], is_positive=True)
            across = list(other.knots[0])
            plane = Table("k", [knots, across], {(s, t): table(s) * other(t)
                                                 for s in knots for t in across})
            tables, diffusion = [plane, other], plane.of(x, COORDINATES[1])
            flux = other.of(COORDINATES[1])
        outflow = flux
    model = along_axis(draw, domain, axis, [diffusion], Factor(u, breaks), slope, flux, source,
                       1e-12, is_bar=True, across=across)
    model.tables, model.neumann = tables, ZERO
    if 2 * axis + 1 in model.boundary.neumann_sides:
        model.neumann = where(model.boundary.is_side(2 * axis + 1), outflow, 0)
    if draw.dimension == 2:
        model.layering = None
        model.quadrature = Quadrature([breaks, across] if axis == 0 else [(), breaks])
    return model


def tabulated_load(draw: Draw) -> Model:
    """A table as the goal's weight, or as the source of the cube of `narrow_load`."""
    draw.for_goal = True
    domain = random_box(draw, [(0, 1)] * draw.dimension, files=0.15)
    axes = draw.sample(draw.axes, draw.choice((1, 2, 2)))
    table = random_table(draw, "k", domain, axes, is_positive=False)
    load = table.of(*(COORDINATES[axis] for axis in axes))
    breaks = [table.knots[axes.index(axis)] if axis in axes else () for axis in draw.axes]
    # The other factor is a polynomial, for which the rule is exact.
    rule = cubature(domain.box, breaks, 4)
    if draw.chance(0.5):
        model = Model(Boundary(domain, range(1, 2 * draw.dimension)), source=load)
        goal, factor = Goal(), COORDINATES[0] * (1 - COORDINATES[0] / 2)
    else:
        terms = [[Factor((x - draw.number(0, 1)) ** draw.randint(1, 6 if axis < 2 else 1))
                  for axis, x in zip(draw.axes, COORDINATES)]]
        model = manufacture(draw, Model(random_boundary(draw, domain)), sum_of(terms))
        goal, factor = Goal(weight=load), model.exact
    goal.value = apply_rule(rule, load * factor)
    goal.rounding = 1e-13 * apply_rule(rule, call("abs", factor))
    model.goals, model.tables = [goal], [table]
    return model
