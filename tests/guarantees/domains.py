"""Domains made of boxes, and the grid of their first mesh."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

from draws import Draw
from formulas import COORDINATES, ONE, ZERO, Formula, Point
from integrals import Box, centre_of, split, volume

Index = tuple[int, ...]


@dataclasses.dataclass
class Face:
    """Sides 0 to 2 dim - 1 are those of the bounding box, and the next 2 dim are laid open."""

    side: int
    lines: Sequence[tuple[int, int]]


@dataclasses.dataclass
class Curving:
    """Makes the domain the image of its box. The surfaces are grid planes of the first axis."""

    chart: Sequence[Formula]
    surfaces: Sequence[Formula]
    # Of the cells in the file.
    order: int


@dataclasses.dataclass
class Domain:
    box: Box
    subdivisions: list[int]
    # "boxes" for the program's own mesh; "distorted" or "simplices" for a file.
    mesh: str
    removed: Formula = ZERO
    # The grid planes, as (axis, index), that a mesh file has to keep flat.
    pinned: set[tuple[int, int]] = dataclasses.field(default_factory=set)
    curving: Curving | None = None
    # In a file, the cells from this grid plane of the first axis on are of the material 2.
    interface: int | None = None
    is_axisymmetric: bool = False

    @property
    def dimension(self) -> int:
        return len(self.box)

    @property
    def sizes(self) -> list[float]:
        return [upper - lower for lower, upper in self.box]

    @property
    def has_axis(self) -> bool:
        """Whether side 0 is the axis, and so no part of the boundary."""
        return self.is_axisymmetric and self.box[0][0] == 0

    @property
    def density(self) -> Formula:
        """The factor in all integrals."""
        return 2 * math.pi * COORDINATES[0] if self.is_axisymmetric else ONE

    def measure(self, box: Box) -> float:
        return volume(box) * self.density(centre_of(box))

    def at(self, axis: int, fraction: float) -> float:
        lower, upper = self.box[axis]
        return upper if fraction == 1 else lower + fraction * (upper - lower)

    def unit(self, axis: int) -> Formula:
        """The coordinate that runs from 0 to 1."""
        return (COORDINATES[axis] - self.box[axis][0]) / self.sizes[axis]

    def line(self, axis: int, index: int) -> float:
        return self.at(axis, index / self.subdivisions[axis])

    def pin(self, axis: int, index: int) -> float:
        self.pinned.add((axis, index))
        return self.line(axis, index)

    def pin_inner_line(self, draw: Draw, axis: int) -> float:
        self.subdivisions[axis] = max(2, self.subdivisions[axis])
        return self.pin(axis, draw.randrange(1, self.subdivisions[axis]))

    def extent(self, lines: Sequence[tuple[int, int]]) -> Box:
        return [(self.line(axis, a), self.line(axis, b)) for axis, (a, b) in enumerate(lines)]

    def cells(self) -> list[Index]:
        return [cell for cell in itertools.product(*map(range, self.subdivisions))
                if not self.removed(centre_of(self.extent([(i, i + 1) for i in cell])))]

    def faces(self) -> Iterator[Face]:
        cells = self.cells()
        for cell, side in itertools.product(cells, range(2 * self.dimension)):
            axis, end = divmod(side, 2)
            if (*cell[:axis], cell[axis] + 2 * end - 1, *cell[axis + 1:]) not in cells:
                plane = cell[axis] + end
                if self.has_axis and axis == plane == 0:
                    continue
                is_outer = plane in (0, self.subdivisions[axis])
                yield Face(side if is_outer else side + 2 * self.dimension,
                           [(plane, plane) if a == axis else (i, i + 1)
                            for a, i in enumerate(cell)])

    def tag(self, side: int) -> int:
        """The value of `boundary` on a side."""
        return min(side, 2 * self.dimension) if self.mesh == "boxes" else side + 1

    def parts_within(self, box: Box) -> list[Box]:
        """Boxes that make up the domain's part of a box."""
        pieces = [split(max(a, lower), min(b, upper),
                        [self.line(axis, i) for other, i in self.pinned if other == axis])
                  for axis, ((a, b), (lower, upper)) in enumerate(zip(box, self.box))]
        return [part for part in itertools.product(*pieces) if not self.removed(centre_of(part))]

    def inner_point(self, draw: Draw) -> Point:
        return [self.at(axis, draw.number(0.25, 0.75)) for axis in draw.axes]

    def remove_corner(self, draw: Draw, ends: dict[int, int]) -> None:
        """Cuts out the corner or edge at the lower (0) or upper (1) end of the given axes."""
        self.removed = ONE
        for axis, end in ends.items():
            x, line = COORDINATES[axis], self.pin_inner_line(draw, axis)
            self.removed &= x > line if end else x < line


def random_box(draw: Draw, box: Box | None = None, files: float = 0.25) -> Domain:
    """The mesh comes from a file with the probability `files`."""
    if box is None:
        box = [draw.weighted({(0, 1): 5, (-1, 1): 2, (0, 2): 1, (0.3, 1.6): 1}) for _ in draw.axes]
    # On cubes, step 8 splits each tetrahedron into four distorted hexahedra, which are slow.
    simplices = 0.6 if draw.is_finite_volume else 0.35 if draw.dimension == 2 else 0.15
    if draw.on_simplices:
        files, simplices = min(2 * files, 0.6), 0.9
    mesh = draw.weighted({"boxes": 1 - files, "distorted": files * (1 - simplices),
                          "simplices": files * simplices})
    if draw.dimension == 2:
        counts = (1, 2, 2, 3, 4, 5) if mesh == "boxes" else (2, 3)
    else:
        counts = {"boxes": (1, 1, 2, 2, 2, 3), "distorted": (2,), "simplices": (1, 1, 2)}[mesh]
    return Domain(box, [draw.choice(counts) for _ in draw.axes], mesh)


def with_corner(draw: Draw, domain: Domain) -> Domain:
    """An L-shape, in 3D also a Fichera corner."""
    axes = draw.sample(draw.axes, draw.choice((2, draw.dimension, draw.dimension)))
    domain.remove_corner(draw, {axis: draw.randrange(2) for axis in sorted(axes)})
    return domain


def sized_box(draw: Draw) -> Box:
    """A square or cube at the origin, of any size."""
    return [(0, draw.magnitude(1e-4, 1e4) if draw.chance(0.3) else 1)] * draw.dimension


def thin_box(draw: Draw) -> Box:
    long_axis, length = draw.choice(draw.axes), draw.magnitude(10, 1000)
    size = draw.choice((1, 1 / length))
    return [(0, size * length if axis == long_axis else size) for axis in draw.axes]
