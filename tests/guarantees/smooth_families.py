"""Problems with tame data, which try the meshes, the boundary conditions and the scales."""

import math
from collections.abc import Sequence

from boundaries import Boundary, random_boundary, sides_with_normals
from domains import Domain, random_box, thin_box, with_corner
from draws import Draw
from formulas import COORDINATES, ONE, ZERO, Formula, call, formula, total, where
from goals import Goal, narrow_weight, random_goal_box, random_goals, random_weight
from integrals import Factor, Separable, formula_of, on_axis, separable_integral
from models import Column, Model, Solution, manufacture


def smooth_factor(draw: Draw, domain: Domain, axis: int) -> Factor:
    t = domain.unit(axis)
    return Factor(draw.choice((
        t + draw.signed(0.1, 1), (t - draw.number(0, 1)) ** draw.randint(2, 5),
        call("sin", draw.number(1, 7) * t + draw.number(0, 3)),
        call("cos", draw.number(1, 4) * t), call("exp", draw.signed(0.5, 2) * t),
        (t + draw.number(0.4, 2)) ** -1)))


def smooth_terms(draw: Draw, domain: Domain) -> list[Separable]:
    """Long formulas make for slow runs, so in 3D a term is linear along one axis."""
    def term() -> Separable:
        curved = draw.sample(draw.axes, 2)
        return [smooth_factor(draw, domain, axis) if axis in curved
                else Factor(domain.unit(axis) + draw.signed(0.1, 1)) for axis in draw.axes]
    return [term() for _ in range(2 if draw.dimension == 2 and draw.chance(0.3) else 1)]


def constant_term(draw: Draw, value: float) -> Separable:
    return on_axis(Factor(formula(value)), 0, draw.dimension)


def sum_of(terms: Sequence[Separable], precision: float = 1e-13) -> Solution:
    breaks = [[x for factor in factors for x in factor.breaks] for factors in zip(*terms)]
    return Solution(total(map(formula_of, terms)), separable_integral(terms), precision=precision,
                    breaks=breaks, is_smooth=not any(breaks))


def rotated_tensor(draw: Draw) -> list[Formula]:
    """It conducts up to a hundred times better or worse along one direction."""
    direction = [draw.signed(0.2, 1) for _ in draw.axes]
    excess = (draw.magnitude(0.01, 100) - 1) / sum(n * n for n in direction)
    return [formula(round((i == j) + excess * (direction[i] * direction[j]), 5))
            for i in draw.axes for j in draw.axes]


def random_diffusion(draw: Draw, domain: Domain) -> list[Formula]:
    varying = 0 if draw.is_finite_volume else 1
    kind = draw.weighted({"one": 3, "tensor": 2, "scalar field": 2 * varying,
                          "tensor field": varying})
    s, t = (domain.unit(axis) for axis in draw.sample(draw.axes, 2))
    if kind == "scalar field":
        return [draw.choice((1 + draw.number(0.5, 9) * s * t, call("exp", draw.signed(1, 4) * s),
                             1.2 + call("sin", draw.number(1, 9) * s + t)))]
    if kind == "tensor field":
        return [1 + (i + 1) * s ** 2 if i == j else 0.4 * t if i + j == 1 else ZERO
                for i in draw.axes for j in draw.axes]
    return rotated_tensor(draw) if kind == "tensor" else [ONE]


def random_coefficient(draw: Draw, domain: Domain, probability: float) -> Formula:
    """A reaction or a Robin coefficient: constant, varying, or jumping on a mesh line."""
    if draw.is_finite_volume or not draw.chance(probability):
        return ZERO
    size = draw.magnitude(1e-8, 1e-2) if draw.chance(0.2) else draw.magnitude(1e-2, 1e3)
    kind, axis = draw.weighted({"constant": 3, "varying": 2, "jumping": 1}), draw.choice(draw.axes)
    if kind == "jumping":
        is_below = COORDINATES[axis] < domain.pin_inner_line(draw, axis)
        return where(is_below, size, draw.choice((0, size / 100)))
    if kind == "varying":
        return size * (draw.choice((0, 0.1, 1)) + domain.unit(axis) ** 2)
    return formula(size)


def random_operator(draw: Draw, domain: Domain) -> Model:
    size = max(domain.sizes)
    boundary = random_boundary(draw, domain)
    has_neumann = boundary.neumann_where() != ZERO
    return Model(boundary, random_diffusion(draw, domain),
                 reaction=size ** -2 * random_coefficient(draw, domain, 0.4),
                 robin=1 / size * random_coefficient(draw, domain, 0.35 * has_neumann),
                 column=Column.ACCURATE)


def smooth(draw: Draw) -> Model:
    domain = random_box(draw, files=0.35)
    if draw.chance(0.3):
        with_corner(draw, domain)
    return manufacture(draw, random_operator(draw, domain), sum_of(smooth_terms(draw, domain)))


def scaled(draw: Draw) -> Model:
    """A domain that is tiny, huge, thin or far away, or a solution on top of a large constant."""
    kind = draw.choice(("size", "offset", "thin", "constant"))
    size = draw.magnitude(1e-6, 1e6) if kind == "size" or draw.chance(0.3) else 1
    offset = draw.magnitude(10, 1e6) if kind == "offset" else 0
    box = [(start, start + size) for start in (size * offset * draw.signed(0.3, 1)
                                               for _ in draw.axes)]
    domain = random_box(draw, thin_box(draw) if kind == "thin" else box)
    terms = smooth_terms(draw, domain)
    if kind == "constant":
        terms.append(constant_term(draw, draw.magnitude(1e2, 1e9)))
    aspect = max(domain.sizes) / min(domain.sizes)
    precision = 1e-14 if kind == "constant" else 1e-13 + 1e-15 * (offset + aspect ** 2)
    return manufacture(draw, random_operator(draw, domain), sum_of(terms, precision))


def weakly_held(draw: Draw) -> Model:
    """No Dirichlet boundary: only a weak reaction or Robin term fixes the constant."""
    domain = random_box(draw)
    loss = draw.magnitude(1e-8, 1e-2)
    model = Model(Boundary(domain, sides_with_normals(domain)), column=Column.ACCURATE)
    if draw.chance(0.6):
        model.reaction = draw.choice((formula(loss), loss * (1 + domain.unit(0))))
    else:
        model.robin = formula(loss)
    terms = [constant_term(draw, draw.number(1, 5) / loss)]
    if draw.chance(0.7):
        terms += smooth_terms(draw, domain)
    return manufacture(draw, model, sum_of(terms))


def multilinear_term(draw: Draw, domain: Domain) -> Separable:
    """Only linear on a mesh file, since distorted elements of degree 1 hold no more."""
    count = draw.randint(0, draw.dimension if domain.mesh == "boxes" else 1)
    axes = draw.sample(draw.axes, count)
    return [Factor(domain.unit(axis) + draw.signed(0.1, 1)) if axis in axes else Factor()
            for axis in draw.axes]


def dirichlet_patch(draw: Draw) -> Model:
    """Multilinear Dirichlet data on part of one side, so that its rim meets hanging nodes."""
    domain = random_box(draw, files=0.15)
    side = draw.randrange(2 * draw.dimension)
    normal, end = divmod(side, 2)
    boundary = Boundary(domain, set(range(2 * draw.dimension)) - {side}, side)
    data = multilinear_term(draw, domain)
    inside = [Factor() for _ in draw.axes]
    inside[normal] = Factor(domain.unit(normal) - end)
    terms = [data, inside]
    tangents = [axis for axis in draw.axes if axis != normal]
    for axis in draw.sample(tangents, draw.randint(1, len(tangents))):
        x, line = COORDINATES[axis], domain.pin_inner_line(draw, axis)
        beyond, within = draw.sample((x - line, line - x), 2)
        boundary.condition |= beyond > 0
        # The term that draws the refinement to one side of the rim vanishes on the patch.
        is_inside = draw.chance(0.75)
        term = list(inside) if is_inside else [Factor() for _ in draw.axes]
        ramp = call("max", within if is_inside else beyond, 0) ** draw.randint(4, 7)
        term[axis] = Factor(draw.number(1, 9) * ramp, [line])
        terms.append(term)
    model = Model(boundary, column=Column.ACCURATE, holds_dirichlet=True)
    manufacture(draw, model, sum_of(terms))
    model.dirichlet = formula_of(data)
    return model


def narrow_goal(draw: Draw) -> Model:
    draw.for_goal = True
    domain, width = random_box(draw), draw.magnitude(1e-6, 3e-2)
    model = Model(random_boundary(draw, domain))
    solution = sum_of(smooth_terms(draw, domain), 1e-13 + 2e-15 / width)
    return manufacture(draw, model, solution, narrow_weight(draw, domain, width))


def unknown_answer(draw: Draw) -> Model:
    """A load on a re-entrant corner. Only the agreement of all intervals can be checked."""
    draw.for_goal = True
    domain = with_corner(draw, random_box(draw, files=0.15))
    model = Model(Boundary(domain), source=ONE)
    if draw.chance(0.5):
        model = random_operator(draw, domain)
        model.source = draw.choice((ONE, call("cos", math.pi * domain.unit(0))))
        model.dirichlet = formula_of(multilinear_term(draw, domain))
    model.holds_dirichlet = True
    model.goals = random_goals(draw, lambda: Goal(
        "integral", random_goal_box(draw, domain),
        formula_of(random_weight(draw, domain, may_vary=True))))
    return model
