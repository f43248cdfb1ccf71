"""Problems whose diffusion jumps or varies steeply, with a flux that does not jump."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

from boundaries import Boundary, random_boundary
from domains import Domain, random_box, sized_box, thin_box
from draws import Draw
from formulas import (COORDINATES, ZERO, Formula, call, formula, piecewise, squared_distance,
                      total, where)
from goals import gaussian
from integrals import Factor, on_axis, radial_integral, ridge_integral, separable_integral
from models import Column, Layering, Model, Solution, manufacture


@dataclasses.dataclass
class Stack:
    """Layers in which -(k u')' = f. At the first edge u = 0 and k u' = inflow."""

    edges: Sequence[float]
    conductivities: Sequence[float]
    sources: Sequence[float]
    inflow: float

    def select(self, s: Formula, pieces: Sequence[Formula | float]) -> Formula:
        return piecewise(s, self.edges[1:-1], pieces)

    def widths(self) -> list[float]:
        return [b - a for a, b in itertools.pairwise(self.edges)]

    def inflows(self) -> list[float]:
        losses = (-f * width for f, width in zip(self.sources, self.widths()))
        return list(itertools.accumulate(losses, initial=self.inflow))

    def rise(self, layer: int, depth: Formula) -> Formula:
        k = self.conductivities[layer]
        return self.inflows()[layer] / k * depth - self.sources[layer] / (2 * k) * depth ** 2

    def flux(self, s: Formula) -> Formula:
        return self.select(s, [q - f * (s - edge)
                               for q, f, edge in zip(self.inflows(), self.sources, self.edges)])

    def solution(self, s: Formula) -> Formula:
        start, pieces = ZERO, []
        for layer, width in enumerate(self.widths()):
            pieces.append(start + self.rise(layer, s - self.edges[layer]))
            start += self.rise(layer, formula(width))
        return self.select(s, pieces)

    def solution_without_tests(self, s: Formula, use_abs: bool) -> Formula:
        """The same function, written with min and max, or with abs."""
        def depth(a: float, b: float) -> Formula:
            if use_abs:
                return (call("abs", s - a) - call("abs", s - b) + (b - a)) / 2
            return call("min", call("max", s, a), b) - a
        return total(self.rise(layer, depth(*edges))
                     for layer, edges in enumerate(itertools.pairwise(self.edges)))

    def precision(self) -> float:
        """An edge that moves by rounding matters most beside a thin layer."""
        return 1e-13 + 1e-15 * (self.edges[-1] - self.edges[0]) / min(self.widths())


def random_contrast(draw: Draw) -> float:
    return draw.magnitude(2, 100) if draw.chance(0.55) else draw.magnitude(100, 1e8)


def random_stack(draw: Draw, edges: Sequence[float]) -> Stack:
    pair = draw.sample((1, random_contrast(draw)), 2)
    length, count = edges[-1] - edges[0], len(edges) - 1
    source = draw.choice((0, draw.number(0.5, 3))) / length ** 2
    inflow = draw.choice((1 / length, source * length or 1 / length))
    return Stack(edges, [pair[layer % 2] for layer in range(count)], [source] * count, inflow)


def diagonal(entries: Sequence[Formula]) -> list[Formula]:
    return [entry if i == j else ZERO
            for i, entry in enumerate(entries) for j in range(len(entries))]


def along_axis(draw: Draw, domain: Domain, axis: int, diffusion: Sequence[Formula],
               profile: Factor, slope: Formula, flux: Formula, source: Formula,
               precision: float, is_bar: bool = False, across: Sequence[float] = ()) -> Model:
    """The solution is a profile along the axis, and 0 at its lower end.

    The flux may vary along the next axis, with the breaks `across`.
    """
    def vector(component: Formula) -> list[Formula]:
        return [component if other == axis else ZERO for other in draw.axes]

    breaks = [profile.breaks if other == axis else across if other == axis + 1 else ()
              for other in draw.axes]
    is_bar = is_bar or draw.chance(0.5)
    held = {2 * axis, 2 * axis + draw.randrange(2)}
    boundary = (Boundary(domain, set(range(2 * draw.dimension)) - held) if is_bar
                else random_boundary(draw, domain))
    model = Model(boundary, diffusion, layering=Layering(axis, profile.breaks))
    manufacture(draw, model, Solution(
        profile.formula, separable_integral([on_axis(profile, axis, draw.dimension)]),
        gradient=vector(slope), flux=vector(flux), source=source, precision=precision,
        breaks=breaks))
    if is_bar:
        model.dirichlet = profile.formula.along(domain.box[axis][1]) * domain.unit(axis)
        model.holds_dirichlet = True
    return model


def layered(draw: Draw, domain: Domain, axis: int, stack: Stack) -> Model:
    x = COORDINATES[axis]
    normal = stack.select(x, stack.conductivities)
    diffusion = [normal]
    if draw.chance(0.35):
        # Plies turned against each other have the same trace.
        trace = min(stack.conductivities) + max(stack.conductivities)
        across = stack.select(x, [trace - k for k in stack.conductivities])
        turned = (axis + 1) % draw.dimension
        diffusion = diagonal([normal if other == axis else across if other == turned
                              else formula(1) for other in draw.axes])
    u = stack.solution(x)
    model = along_axis(draw, domain, axis, diffusion, Factor(u, stack.edges), u.derivative(axis),
                       stack.flux(x), stack.select(x, stack.sources), stack.precision())
    if not model.holds_dirichlet and draw.chance(0.5):
        model.dirichlet = stack.solution_without_tests(x, use_abs=draw.chance(0.4))
    return model


def fitted_interface(draw: Draw) -> Model:
    domain, axis = random_box(draw, sized_box(draw)), draw.choice(draw.axes)
    lines = {domain.pin_inner_line(draw, axis) for _ in range(2)}
    stack = random_stack(draw, sorted({*domain.box[axis], *lines}))
    model = layered(draw, domain, axis, stack)
    model.column = Column.ACCURATE
    return model


def nearly_fitted_interface(draw: Draw) -> Model:
    domain, axis = random_box(draw, sized_box(draw), files=0.1), draw.choice(draw.axes)
    gap = draw.choice((-1, 1)) * draw.magnitude(1e-9, 1e-5) * domain.sizes[axis]
    edges = sorted([*domain.box[axis], domain.pin_inner_line(draw, axis) + gap])
    return layered(draw, domain, axis, random_stack(draw, edges))


def unfitted_interface(draw: Draw) -> Model:
    domain, axis = random_box(draw, sized_box(draw), files=0.1), draw.choice(draw.axes)
    edges = sorted([*domain.box[axis], domain.at(axis, draw.number(0.05, 0.95))])
    return layered(draw, domain, axis, random_stack(draw, edges))


def thin_layer(draw: Draw, domain: Domain, axis: int) -> tuple[list[float], float]:
    """The edges of three layers, and the middle one's share of the whole."""
    start, width = draw.number(0.1, 0.9), draw.magnitude(1e-6, 1e-2)
    return [domain.at(axis, t) for t in (0, start, start + width, 1)], width


def barrier(draw: Draw) -> Model:
    """A thin layer that resists about as much as all the rest, with a sharp or a smooth edge."""
    domain, axis = random_box(draw, sized_box(draw), files=0.1), draw.choice(draw.axes)
    edges, width = thin_layer(draw, domain, axis)
    size = domain.sizes[axis]
    if draw.chance(0.5):
        return layered(draw, domain, axis, Stack(edges, [1, width, 1], [0] * 3, 1 / size))
    x, centre, w = COORDINATES[axis], edges[1], width * size
    resistance = 1 + gaussian(axis, centre, w).formula / width
    u = x / size + math.sqrt(math.pi) / 2 * (1 + call("erf", (x - centre) / w))
    profile = Factor(u, [centre + steps * w / 2 for steps in range(-14, 15)])
    return along_axis(draw, domain, axis, [1 / resistance], profile, resistance / size,
                      formula(1 / size), ZERO, 1e-13 + 1e-15 / width)


def source_layer(draw: Draw) -> Model:
    box = thin_box(draw) if draw.chance(0.4) else sized_box(draw)
    domain, axis = random_box(draw, box, files=0.1), draw.choice(draw.axes)
    edges, width = thin_layer(draw, domain, axis)
    size = domain.sizes[axis]
    stack = Stack(edges, [1] * 3, [0, 1 / (width * size ** 2), 0], 1 / size)
    x = COORDINATES[axis]
    u, flux = stack.solution(x), stack.flux(x)
    aspect = max(domain.sizes) / min(domain.sizes)
    model = along_axis(draw, domain, axis, [formula(1)], Factor(u, edges), flux, flux,
                       stack.select(x, stack.sources), stack.precision() + 1e-15 * aspect ** 2)
    squared_flux = separable_integral([on_axis(Factor(flux ** 2, edges), axis, draw.dimension)])
    norm = math.sqrt(squared_flux(box, [Factor()] * draw.dimension))
    model.norm = (norm, norm)
    return model


def graded(draw: Draw) -> Model:
    """S = eps + x or its square, which nearly vanish at one end."""
    domain, axis = random_box(draw, sized_box(draw), files=0.1), draw.choice(draw.axes)
    t, size = domain.unit(axis), domain.sizes[axis]
    if draw.chance(0.7):
        eps = draw.magnitude(1e-7, 1e-1)
        diffusion, u, flux = eps + t, call("log", 1 + t / eps), 1 / size
    else:
        eps = draw.magnitude(1e-4, 1e-1)
        diffusion, u, flux = (eps + t) ** 2, t / (eps + t), eps / size
    profile = Factor(u, [size * eps * 2 ** level for level in range(-1, 24)])
    return along_axis(draw, domain, axis, [diffusion], profile, flux / diffusion, formula(flux),
                      ZERO, 1e-13)


def oblique_interface(draw: Draw) -> Model:
    """For triangles in the plane, the interface is the diagonal, which their mesh follows."""
    domain = random_box(draw, [(0, 1)] * draw.dimension, files=0)
    is_fitted = draw.is_finite_volume and draw.dimension == 2
    if is_fitted:
        domain.subdivisions = [draw.randint(2, 4)] * 2
        normal, joint = [1.0, -1.0], 0.0
    else:
        normal = [draw.number(0.2, 1), draw.signed(0.2, 1)]
        joint = round(sum(n * x for n, x in zip(normal, domain.inner_point(draw))), 3)
    stack = random_stack(draw, [min(0, normal[1]), joint, normal[0] + max(0, normal[1])])
    s = total(n * x for n, x in zip(normal, COORDINATES))
    model = Model(random_boundary(draw, domain), [stack.select(s, stack.conductivities)])
    manufacture(draw, model, Solution(
        stack.solution(s),
        ridge_integral(Factor(stack.solution(COORDINATES[0]), stack.edges), normal),
        takes_any_weight=False, flux=[n * stack.flux(s) for n in [*normal, 0][:draw.dimension]],
        source=formula(stack.sources[0] * (normal[0] ** 2 + normal[1] ** 2)), precision=1e-12))
    if draw.chance(0.5):
        model.dirichlet = stack.solution_without_tests(s, use_abs=draw.chance(0.4))
    model.column = Column.ACCURATE if is_fitted else Column.ROUGH
    return model


def inclusion(draw: Draw) -> Model:
    """A disc, cylinder or ball of another material under a uniform load."""
    domain = random_box(draw)
    centre = domain.inner_point(draw)[:draw.randint(2, draw.dimension)]
    radius = draw.number(0.1, 0.6)
    inner, outer = draw.sample((1, random_contrast(draw)), 2)
    excess = squared_distance(centre, range(len(centre))) - radius ** 2
    model = Model(random_boundary(draw, domain), [where(excess < 0, inner, outer)],
                  column=Column.ROUGH)
    integral = radial_integral(lambda r: (r * r - radius ** 2) / (inner if r < radius else outer),
                               [radius], centre)
    manufacture(draw, model, Solution(
        where(excess < 0, excess / inner, excess / outer), integral, takes_any_weight=False,
        flux=[excess.derivative(axis) for axis in draw.axes], precision=1e-11))
    for goal in model.goals:
        # The samples that scale the rounding can miss the inclusion.
        goal.rounding *= max(1, outer / inner * radius ** 2)
    if draw.chance(0.5):
        model.dirichlet = call("min", excess, 0) / inner + call("max", excess, 0) / outer
    return model
