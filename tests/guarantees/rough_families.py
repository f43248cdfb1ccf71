"""Problems with singular solutions or narrow data, some of them outside the theorems."""

import cmath
import dataclasses
import math
from collections.abc import Sequence

from boundaries import Boundary, random_boundary
from domains import Domain, random_box, sized_box
from draws import Draw
from formulas import COORDINATES, ZERO, Formula, Point, call, formula, squared_distance, where
from goals import Goal
from integrals import Factor, Profile, harmonic_integral, radial_integral, volume
from models import Column, Model, Solution, manufacture

X, Y, _ = COORDINATES


def power_solution(draw: Draw, exponent: float, phase: float, is_reentrant: bool) -> Solution:
    """r^exponent cos(exponent theta + phase), for theta from -pi/2 to pi, or from 0 to pi."""
    theta = call("atan2", Y - X, X + Y) + math.pi / 4 if is_reentrant else call("atan2", Y, X)
    radius = draw.choice((call("hypot", X, Y), call("sqrt", X ** 2 + Y ** 2)))
    slope, turned = exponent * radius ** (exponent - 1), (exponent - 1) * theta + phase

    def primitive(z: complex) -> complex:
        power = exponent + 2
        return cmath.rect(abs(z) ** power, power * cmath.phase(z) + phase) / (power * (power - 1))

    gradient = [slope * call("cos", turned), -slope * call("sin", turned), ZERO]
    return Solution(radius ** exponent * call("cos", exponent * theta + phase),
                    harmonic_integral(primitive), takes_any_weight=False,
                    gradient=gradient[:draw.dimension], source=ZERO, precision=1e-12)


def box_around_origin(draw: Draw, lower_x: float, lower_y: float) -> Domain:
    """The origin is a vertex of its mesh."""
    domain = random_box(draw, [(lower_x, 1), (lower_y, 1), (0, 1)][:draw.dimension])
    for axis, lower in enumerate((lower_x, lower_y)):
        if lower < 0:
            domain.subdivisions[axis] = draw.choice((2, 4)) if draw.dimension == 2 else 2
            domain.pin(axis, domain.subdivisions[axis] // 2)
    return domain


def some_sides(draw: Draw, sides: Sequence[int]) -> list[int]:
    return [side for side in sides if side < 2 * draw.dimension and draw.chance(0.4)]


def corner(draw: Draw) -> Model:
    """The singular function of an L-shape, or of a change from Dirichlet to Neumann."""
    if draw.chance(0.65):
        domain = box_around_origin(draw, -1, -1)
        domain.removed = (X < 0) & (Y < 0)
        boundary = Boundary(domain, some_sides(draw, range(6)))
        solution = power_solution(draw, 2 / 3, -math.pi / 6, is_reentrant=True)
        laid_open = 2 * draw.dimension
        is_at_corner = boundary.is_side(laid_open) | boundary.is_side(laid_open + 2)
    else:
        domain = box_around_origin(draw, -1, 0)
        boundary = Boundary(domain, some_sides(draw, (0, 1, 3, 4, 5)), 2, X < 0)
        solution = power_solution(draw, 0.5, -math.pi / 2, is_reentrant=False)
        is_at_corner = boundary.is_side(2)
    if draw.dimension == 3:
        # Dirichlet data on the ends of the edge would be root-like.
        boundary.neumann_sides = {*boundary.neumann_sides, 4, 5}
    model = manufacture(draw, Model(boundary, column=Column.ACCURATE), solution)
    model.neumann = where(is_at_corner, 0, model.neumann)
    if draw.chance(0.6):
        model.dirichlet = where(is_at_corner, 0, model.dirichlet)
    return model


def root_dirichlet(draw: Draw) -> Model:
    domain = box_around_origin(draw, draw.choice((0, 0, -1)), 0)
    exponent = draw.choice((0.5, 0.5, 0.6, 0.75, 0.9, 1.5))
    model = Model(Boundary(domain, some_sides(draw, (1, 3, 4, 5))), column=Column.ACCURATE)
    return manufacture(draw, model, power_solution(draw, exponent, draw.number(0, 3), False))


def radial_solution(centre: Point, u: Formula, profile: Profile,
                    breaks: Sequence[float], source: Formula) -> Solution:
    return Solution(u, radial_integral(profile, breaks, centre), takes_any_weight=False,
                    source=source, precision=1e-11)


def power_source(draw: Draw, count: int, exponent: float) -> Model:
    """u = r^exponent, around a corner or any point, with r measured along `count` axes."""
    domain = random_box(draw)
    centre = draw.choice(([lower for lower, _ in domain.box],
                          [x + 1e-4 * math.pi for x in domain.inner_point(draw)]))[:count]
    square = squared_distance(centre, range(count))
    source = -exponent * (exponent + count - 2) * square ** (exponent / 2 - 1)
    solution = radial_solution(centre, square ** (exponent / 2), lambda r: r ** exponent,
                               [], source)
    return manufacture(draw, Model(Boundary(domain), column=Column.TOO_SMALL), solution)


def singular_source(draw: Draw) -> Model:
    count = draw.randint(2, draw.dimension)
    return power_source(draw, count, draw.number(2.15 - count / 2, 1.9))


def well(draw: Draw) -> Model:
    """A source in a small disc, cylinder or ball, or a solution that is a narrow Gaussian."""
    domain = random_box(draw, sized_box(draw), files=0.15)
    count = draw.randint(2, draw.dimension)
    centre = domain.inner_point(draw)[:count]
    w = draw.magnitude(1e-6, 3e-2) * domain.sizes[0]
    s = squared_distance(centre, range(count)) / w ** 2
    is_gaussian = draw.chance(0.4)

    def shape(square: Formula) -> Formula:
        if is_gaussian:
            return call("exp", -square)
        outside = -0.5 * call("log", square) if count == 2 else square ** -0.5
        return where(square < 1, (2 * count - 3 - square) / 2, outside)

    source = ((2 * count - 4 * s) * shape(s) if is_gaussian else where(s < 1, count, 0)) / w ** 2
    profile = shape((X / w) ** 2)
    breaks = [w * 6 ** level for level in range(9)]
    model = Model(random_boundary(draw, domain))
    solution = radial_solution(centre, shape(s), profile.along, breaks, source)
    manufacture(draw, model, solution)
    for goal in model.goals:
        # The samples that scale the rounding miss a Gaussian.
        goal.rounding += 1e-13 * (w / domain.sizes[0]) ** count * (
            1e3 if goal.kind == "mean" else volume(domain.box))
    energy = radial_integral((profile.derivative(0) ** 2).along, breaks, centre)
    norm = math.sqrt(energy(domain.box, [Factor()] * draw.dimension))
    model.norm = (norm, norm)
    return model


def boundary_spike(draw: Draw) -> Model:
    """u = Re(w / (x + w + i (y - c))) is harmonic, with a spike of width w in g_D or g_N."""
    domain = random_box(draw, [(0, 1)] * draw.dimension, files=0.15)
    w, c = draw.magnitude(1e-6, 3e-2), draw.number(0.25, 0.75)

    def primitive(z: complex) -> complex:
        shifted = z + complex(w, -c)
        return w * shifted * cmath.log(shifted)

    a, b = X + w, Y - c
    square = a ** 2 + b ** 2
    gradient = [w * (b ** 2 - a ** 2) / square ** 2, -2 * w * a * b / square ** 2, ZERO]
    model = Model(Boundary(domain, some_sides(draw, (0, 2, 3, 4, 5))))
    # The half plane holds the energy pi / 4, and little of that is outside the square.
    model.norm = (math.sqrt(math.pi / 4 - math.pi / 2 * (w / 0.25) ** 2), math.sqrt(math.pi / 4))
    return manufacture(draw, model, Solution(
        w * a / square, harmonic_integral(primitive), takes_any_weight=False,
        gradient=gradient[:draw.dimension], source=ZERO, precision=1e-11 + 2e-15 / w))


@dataclasses.dataclass
class Spot:
    """A function of the distance from a centre, with its integral and variance along one axis."""

    formula: Formula
    mass: float
    variance: float


def random_spot(draw: Draw, square: Formula, count: int, w: float, is_continuous: bool) -> Spot:
    """`square` is the squared distance in `count` dimensions, and w the width."""
    kind = draw.weighted({"gaussian": 1, "cap": 0.7, "disc": 0 if is_continuous else 1})
    if kind == "gaussian":
        return Spot(call("exp", -square / w ** 2), (math.sqrt(math.pi) * w) ** count, w * w / 2)
    power = draw.choice((1, 2)) if kind == "cap" else 0
    shape = call("max", 0, 1 - square / w ** 2) ** power if power else where(square < w * w, 1, 0)
    mass = (math.sqrt(math.pi) * w) ** count * math.gamma(power + 1) / math.gamma(
        power + 1 + count / 2)
    return Spot(shape, mass, w * w / (2 * power + 2 + count))


def narrow_load(draw: Draw) -> Model:
    """A spot in f, g_N or g_D of a cube that is held at x = 0 and otherwise insulated.

    The dual solution of the integral of u is z = x (L - x / 2), so the integral is
    (f, z) + <g_N, z> + L <g_D, 1>, although u is not known.
    """
    domain = random_box(draw, sized_box(draw), files=0.15)
    model = Model(Boundary(domain, range(1, 2 * draw.dimension)))
    size, dimension = domain.sizes[0], draw.dimension
    datum = draw.weighted({"source": 1, "neumann": 1, "dirichlet": 1 if draw.for_goal else 0})
    side = {"source": None, "neumann": draw.randrange(1, 2 * dimension), "dirichlet": 0}[datum]
    free = [axis for axis in draw.axes if side is None or axis != side // 2]
    axes = sorted(draw.sample(free, draw.randint(1, len(free))))
    centre, width = domain.inner_point(draw), draw.magnitude(1e-6, 3e-2)
    spot = random_spot(draw, squared_distance(centre, axes), len(axes), width * size,
                       is_continuous=datum == "dirichlet")
    load = size ** (len(axes) - len(free)) / spot.mass * spot.formula

    if 0 in axes:
        value = centre[0] * (size - centre[0] / 2) - spot.variance / 2
    else:
        value = size ** 2 / (2 if side == 1 else 3)
    if side is None:
        model.source = load
    elif datum == "neumann":
        model.neumann = where(model.boundary.is_side(side), load, 0)
    else:
        model.dirichlet = spot.formula
        value = size * spot.mass * size ** (len(free) - len(axes))
    model.holds_dirichlet = datum != "dirichlet"

    # A smooth background keeps the run going if the spot is missed.
    background = draw.choice((0, 0.3)) * value / size ** (dimension + 2)
    model.source += formula(3 * background)
    value += background * size ** (dimension + 2)
    if draw.for_goal:
        model.goals = [Goal(value=value, rounding=value * (1e-13 + 2e-15 / width))]
    else:
        model.norm = (value / math.sqrt(size ** (dimension + 2) / 3), math.inf)
    return model


def dirichlet_jump(draw: Draw) -> Model:
    """No solution of finite energy exists, however small or narrow the jump."""
    domain = random_box(draw)
    axis = draw.choice(draw.axes)
    x, place = COORDINATES[axis], domain.inner_point(draw)[axis]
    if draw.chance(0.3):
        place = domain.pin_inner_line(draw, axis)
    is_raised = draw.choice((x > place, call("abs", x - place) < draw.magnitude(1e-6, 1e-2)))
    height = draw.choice((1, draw.magnitude(1e-8, 1e-1)))
    background = draw.choice((ZERO, x, call("sin", draw.number(1, 10) * x)))
    # Some goals are finite all the same.
    draw.for_goal = False
    return Model(Boundary(domain), source=formula(draw.randrange(2)),
                 dirichlet=background + where(is_raised, height, 0), has_infinite_energy=True)


def not_square_integrable(draw: Draw) -> Model:
    """The energy is finite, so a bound may be given, but has to hold."""
    if draw.chance(0.5):
        model = power_source(draw, 2, draw.number(0.2, 0.95))
    else:
        exponent = draw.number(0.1, 0.45)
        model = Model(Boundary(box_around_origin(draw, 0, 0), (0, 2)), column=Column.TOO_SMALL)
        manufacture(draw, model, power_solution(draw, exponent, -exponent * math.pi / 2, False))
        flux = -exponent * math.sin(exponent * math.pi / 2) * X ** (exponent - 1)
        model.neumann = where(model.boundary.is_side(2), flux, 0)
    model.may_be_refused = True
    return model
