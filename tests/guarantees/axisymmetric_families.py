"""Solids of revolution. x is the radius, and the bound is hardest at the axis."""

import dataclasses
import math
from collections.abc import Sequence

from boundaries import Boundary, random_boundary
from curved_families import Shape, curved_goals, curved_problem, even_function
from data_families import ball_potential, insulated, mean_of, measured_here
from domains import Curving, Domain, random_box, with_corner
from draws import Draw
from formulas import COORDINATES, ONE, ZERO, Formula, call, divergence, formula, total, where
from integrals import Factor, Separable, graded_breaks, revolved_integral, separable_integral
from interface_families import random_contrast
from models import Model, Quadrature, Solution, flux_of, manufacture
from smooth_families import (constant_term, random_coefficient, random_diffusion, smooth_factor,
                             sum_of)

X, Y, _ = COORDINATES


def section(draw: Draw, inner: float = 0, size: float = 1, height: float = 1) -> Domain:
    # A bound in energy is sharper than a goal's interval, so a flaw shows sooner.
    draw.for_goal &= draw.chance(0.7)
    domain = random_box(draw, [(inner * size, (inner + 1) * size), (0, height * size)], files=0.4)
    if domain.mesh != "distorted" and draw.chance(0.3):
        domain.subdivisions = [1, draw.randint(1, 2)]
    domain.is_axisymmetric = True
    return domain


def revolved_sum(terms: Sequence[Separable], domain: Domain, precision: float) -> Solution:
    swept = [[Factor(domain.density * radial.formula, radial.breaks), axial]
             for radial, axial in terms]
    return dataclasses.replace(sum_of(terms, precision), integral=separable_integral(swept))


def even_factor(draw: Draw, domain: Domain) -> Factor:
    s = X ** 2 / domain.sizes[0] ** 2
    return Factor(draw.choice((
        s + draw.signed(0.1, 1), (s - draw.number(0, 1)) ** draw.randint(2, 4),
        call("cos", draw.number(1, 5) * s), call("exp", draw.signed(0.5, 3) * s),
        (s + draw.number(0.4, 2)) ** -1, domain.unit(0) ** draw.choice((3, 5)))))


def diffusion_at_axis(draw: Draw, domain: Domain) -> list[Formula]:
    """The mixed entry is 0 on the axis, or else the source would not be square-integrable."""
    s, t = domain.unit(0), domain.unit(1)
    mixed = draw.signed(0.2, 0.9) * s
    return draw.choice((
        [ONE], [ONE], [formula(draw.magnitude(0.01, 100)), ZERO, ZERO, ONE],
        [1 + draw.number(0.5, 9) * s * t], [call("exp", draw.signed(1, 4) * draw.choice((s, t)))],
        [ONE, mixed, mixed, 1 + t ** 2], [draw.magnitude(1e-2, 1) + s ** 2]))


def revolved(draw: Draw) -> Model:
    """A smooth solution in a cylinder, or in a tube with a bore of any size."""
    inner = 0 if draw.chance(0.7) else draw.choice((0.5, draw.magnitude(1e-3, 100)))
    size = draw.magnitude(1e-4, 1e4) if draw.chance(0.2) else 1
    domain = section(draw, inner, size, draw.choice((1, 1, 2, draw.magnitude(0.05, 20))))
    is_floating = draw.chance(0.15)
    if draw.chance(0.25) and not (is_floating and domain.mesh == "boxes"):
        with_corner(draw, domain)
    terms: list[Separable] = [
        [smooth_factor(draw, domain, 0) if inner else even_factor(draw, domain),
         smooth_factor(draw, domain, 1)] for _ in range(draw.choice((1, 1, 2)))]
    model = Model(insulated(domain) if is_floating else random_boundary(draw, domain),
                  (random_diffusion if inner else diffusion_at_axis)(draw, domain),
                  is_manufactured=draw.chance(0.2))
    if is_floating:
        terms.append(constant_term(draw, -mean_of(revolved_sum(terms, domain, 0), domain)))
    else:
        has_neumann = model.boundary.neumann_where() != ZERO
        model.reaction = size ** -2 * random_coefficient(draw, domain, 0.3)
        model.robin = 1 / size * random_coefficient(draw, domain, 0.3 * has_neumann)
    manufacture(draw, model, revolved_sum(terms, domain, 1e-12))
    return measured_here(model, Quadrature())


def gaussian_breaks(centre: float, width: float) -> list[float]:
    return [centre + steps * width for steps in (-6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6)]


def axis_line(draw: Draw) -> Model:
    """A profile of the radius that is rough or narrow at the axis, times one of the height."""
    kind = draw.choice(("power", "gaussian", "wire", "sleeve", "core", "bore"))
    w = draw.magnitude(1e-5, 0.3)
    domain = section(draw, w if kind == "bore" else 0)
    s, k, breaks = X ** 2 / w ** 2, ONE, graded_breaks(0, w)
    # The load is -div(k grad profile).
    if kind == "power":
        exponent = draw.number(1.1, 2.9)
        profile, load = X ** exponent, -exponent ** 2 * X ** (exponent - 2)
        breaks = graded_breaks(0, 1e-6)
    elif kind == "gaussian":
        profile, breaks = call("exp", -s), gaussian_breaks(0, w)
        load = 4 / w ** 2 * (1 - s) * profile
    elif kind == "wire":
        profile, load = where(X < w, 1 - s, -call("log", s)), where(X < w, 4 / w ** 2, 0)
    elif kind == "sleeve":
        outside = -3 * call("log", s / 4) + math.log(4)
        profile = where(X < w, 3, where(X < 2 * w, 4 - s + call("log", s), outside))
        load, breaks = where((X > w) & (X < 2 * w), 4 / w ** 2, 0), [*breaks, 2 * w]
    elif kind == "core":
        w = domain.pin_inner_line(draw, 0) if draw.chance(0.6) else draw.magnitude(1e-3, 0.8)
        k = where(X < w, *draw.sample((1, random_contrast(draw)), 2))
        profile, load, breaks = (X ** 2 - w ** 2) / k, formula(-4), [w]
    else:
        profile, load = call("log", X), ZERO
    axial = draw.choice((Factor(), Factor(Y + draw.signed(0.1, 1)), smooth_factor(draw, domain, 1)))
    solution = revolved_sum([[Factor(profile, breaks), axial]], domain, 1e-12)
    solution.source = load * axial.formula - k * profile * axial.formula.derivative(1).derivative(1)
    solution.peak = abs(profile.along(domain.box[0][0]))
    model = manufacture(draw, Model(random_boundary(draw, domain), [k]), solution)
    return measured_here(model, Quadrature([breaks, ()]))


def axis_point(draw: Draw) -> Model:
    """A solution that is singular or narrow around a point of the axis, or just below it."""
    kind = draw.choice(("power", "rough flux", "gaussian", "spike", "point source"))
    domain, w = section(draw), draw.magnitude(1e-5, 0.2)
    height = {"rough flux": 0, "spike": -w, "point source": draw.number(0.25, 0.75)}.get(
        kind, draw.choice((0, 0.5, draw.number(0.1, 0.9))))
    model = Model(random_boundary(draw, domain))
    square, exponent = X ** 2 + (Y - height) ** 2, draw.number(0.6, 1.9)
    source, peak, slack, grade = ZERO, 0.0, 2e-3, graded_breaks
    # The moment is a primitive of r u, with x for r.
    if kind == "power":
        u, moment, w = square ** (exponent / 2), X ** (exponent + 2) / (exponent + 2), 1e-5
        source = -exponent * (exponent + 1) * square ** (exponent / 2 - 1)
    elif kind == "rough flux":
        exponent, w = draw.number(0.6, 0.95), 1e-6
        model = Model(Boundary(domain, [2]))
        u, moment = Y * square ** ((exponent - 1) / 2), X ** (exponent + 1) / (exponent + 1)
        source = -(exponent - 1) * (exponent + 2) * Y * square ** ((exponent - 3) / 2)
    elif kind == "gaussian":
        u, moment = call("exp", -square / w ** 2), -w ** 2 / 2 * call("exp", -(X / w) ** 2)
        source, peak, grade = (6 - 4 * square / w ** 2) / w ** 2 * u, w * w, gaussian_breaks
    elif kind == "spike":
        u, moment = w * square ** -0.5, w * X
    else:
        model.point_sources, model.source_radius = [((0, height), 1)], w
        u, slack = ball_potential(square, w, 3), 0.02
        moment = where(X < w, (3 * X ** 2 - X ** 4 / (2 * w ** 2)) / (4 * w),
                       X - 3 * w / 8) / (4 * math.pi)
    breaks = [grade(0, w), grade(height, w)]
    integral = revolved_integral(moment.along, [r for r in breaks[0] if r > 0], height,
                                 kind == "rough flux")
    solution = Solution(u, integral, takes_any_weight=False, source=source, precision=1e-11,
                        breaks=breaks, peak=peak)
    manufacture(draw, model, solution)
    if kind == "rough flux":
        model.neumann = -X ** (exponent - 1)
    return measured_here(model, Quadrature(centres=[(0, height)], finest=w, slack=slack))


def polar_shape(radii: tuple[float, float], angles: tuple[float, float], width: float = 1,
                offset: float = 0) -> Shape:
    r, angle, _ = COORDINATES
    return Shape([radii, angles], [width * r * call("cos", angle) + offset, r * call("sin", angle)],
                 ((X - offset) / width) ** 2 + Y ** 2)


def revolved_shell(draw: Draw) -> Model:
    """A part of a hollow sphere or spheroid that begins at the axis, or of a hollow torus."""
    draw.for_goal = True
    start = -math.pi / 2
    shape = polar_shape((1, draw.number(1.8, 2.5)), (start, start + draw.number(0.5, 1.3)),
                        draw.choice((1, draw.number(0.7, 1.3))), draw.choice((0, 0, 0, 0.3)))
    return curved_problem(draw, draw.chance(0.4), shape)


def ball(draw: Draw) -> Model:
    """With a uniform source and weight, the goal's interval is as sharp as the energy bound."""
    draw.for_goal = True
    radius = draw.choice((1, draw.number(0.3, 2)))
    domain = Domain([(0, 1), (-1, 1)], draw.choice(([1, 2], [2, 2], [2, 4], [3, 4])),
                    draw.choice(("distorted", "simplices")), is_axisymmetric=True)
    level = X ** 2 + Y ** 2 - radius ** 2
    domain.curving = Curving([radius * X * (1 - Y ** 2 / 2) ** 0.5,
                              radius * Y * (1 - X ** 2 / 2) ** 0.5], [level], 1)
    is_uniform = draw.chance(0.35)
    u = -level if is_uniform else even_function(draw)
    diffusion = [ONE if is_uniform else draw.choice((ONE, 1 + Y ** 2))]
    flux = flux_of(diffusion, [u.derivative(axis) for axis in draw.axes])
    model = Model(Boundary(domain), diffusion, source=-divergence(flux, True), exact=u,
                  dirichlet=ZERO if is_uniform else u, is_manufactured=draw.chance(0.2))
    if draw.chance(0.4):
        model.boundary, model.robin = Boundary(domain, (1, 2, 3)), formula(draw.magnitude(0.1, 100))
        model.neumann = total(x * q for x, q in zip((X, Y), flux)) / radius + model.robin * u
    shape = polar_shape((0, radius), (-math.pi / 2, math.pi / 2))
    model.goals = curved_goals(draw, shape, [(shape.box, u)], domain.density, flux, {1: ZERO},
                               set())
    for goal in model.goals:
        # A solution that is 0 on the sphere has no size there.
        goal.rounding += 1e-13 * radius ** 4
    return model
