"""A boundary value problem with what is known of its solution, and how to manufacture one."""

import dataclasses
import enum
import itertools
import math
from collections.abc import Sequence

from boundaries import Boundary
from domains import Domain
from draws import Draw
from formulas import ONE, ZERO, Formula, total
from goals import Goal, evaluate_goal, random_goal_box, random_weight
from integrals import Separable, WeightedIntegral, volume


class Column(enum.Enum):
    """What the program's own column `error` is good for."""

    ACCURATE = enum.auto()
    # It leaves out a Robin term, or part of a singularity.
    TOO_SMALL = enum.auto()
    # Its integrand jumps inside cells.
    ROUGH = enum.auto()
    USELESS = enum.auto()


@dataclasses.dataclass
class Layering:
    """S is diagonal, and both it and the solution's gradient depend on one coordinate only."""

    axis: int
    breaks: Sequence[float]


@dataclasses.dataclass
class Model:
    boundary: Boundary
    # One formula, or the rows of the tensor one after the other.
    diffusion: Sequence[Formula] = (ONE,)
    reaction: Formula = ZERO
    source: Formula = ZERO
    dirichlet: Formula = ZERO
    neumann: Formula = ZERO
    robin: Formula = ZERO
    goal: Goal | None = None

    exact: Formula = ZERO
    gradient: Sequence[Formula] = ()
    column: Column = Column.USELESS
    layering: Layering | None = None
    # Bounds of the solution's energy norm. Give them only if S is constant and c and a are 0,
    # so that the program's `energy` is exact.
    norm: tuple[float, float] = (0, math.inf)
    # How far rounding may move an error in energy.
    energy_rounding: float = 0
    # Whether the elements can hold g_D exactly.
    holds_dirichlet: bool = False
    has_infinite_energy: bool = False
    may_be_refused: bool = False

    @property
    def domain(self) -> Domain:
        return self.boundary.domain


@dataclasses.dataclass
class Solution:
    """The gradient, flux and -div(flux) are derived unless they are given."""

    formula: Formula
    integral: WeightedIntegral
    takes_any_weight: bool = True
    gradient: Sequence[Formula] | None = None
    flux: Sequence[Formula] | None = None
    source: Formula | None = None
    # The relative effect of rounding, in the integral and in the numbers that the data hold.
    precision: float = 1e-13


def flux_of(diffusion: Sequence[Formula], gradient: Sequence[Formula]) -> list[Formula]:
    if len(diffusion) == 1:
        return [diffusion[0] * slope for slope in gradient]
    n = len(gradient)
    return [total(diffusion[n * i + j] * gradient[j] for j in range(n)) for i in range(n)]


def typical_size(function: Formula, domain: Domain) -> float:
    points = itertools.product(*([domain.at(axis, t) for t in (0.0131, 0.3719, 0.6173, 0.9871)]
                                 for axis in range(domain.dimension)))
    return max(abs(function(point)) for point in points)


def manufacture(draw: Draw, model: Model, solution: Solution,
                weight: Separable | None = None) -> Model:
    """Completes a model that has its coefficients with the data and a goal."""
    u, domain = solution.formula, model.domain
    model.exact = model.dirichlet = u
    model.gradient = solution.gradient or [u.derivative(axis) for axis in draw.axes]
    flux = solution.flux or flux_of(model.diffusion, model.gradient)
    source = solution.source or -total(flux[axis].derivative(axis) for axis in draw.axes)
    model.source = source + model.reaction * u
    model.neumann = model.boundary.normal_component(flux) + model.robin * u
    if model.robin != ZERO and model.column == Column.ACCURATE:
        model.column = Column.TOO_SMALL

    uncertainty = solution.precision * typical_size(u, domain)
    stiffness = (max(typical_size(entry, domain) for entry in model.diffusion)
                 / min(domain.sizes) ** 2 + typical_size(model.reaction, domain))
    model.energy_rounding = 10 * uncertainty * math.sqrt(stiffness * volume(domain.box))
    if draw.for_goal:
        box = None if weight else random_goal_box(draw, domain)
        weight = weight or random_weight(draw, domain, solution.takes_any_weight)
        model.goal = evaluate_goal(draw, domain, box, weight, solution.integral, uncertainty)
    return model


def rescale(model: Model, conductance: float, amplitude: float) -> Model:
    """Multiplies the equation by the conductance, and the solution by the amplitude."""
    goal, energy = model.goal, amplitude * math.sqrt(conductance)
    if goal and goal.value is not None:
        goal = dataclasses.replace(goal, value=amplitude * goal.value,
                                   rounding=amplitude * goal.rounding)
    return dataclasses.replace(
        model, goal=goal, diffusion=[conductance * entry for entry in model.diffusion],
        reaction=conductance * model.reaction, robin=conductance * model.robin,
        source=conductance * amplitude * model.source,
        neumann=conductance * amplitude * model.neumann,
        dirichlet=amplitude * model.dirichlet, exact=amplitude * model.exact,
        gradient=[amplitude * slope for slope in model.gradient],
        norm=(energy * model.norm[0], energy * model.norm[1]),
        energy_rounding=energy * model.energy_rounding)
