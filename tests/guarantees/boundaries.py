"""Divides a domain's boundary into a Dirichlet and a Neumann part, along its first mesh."""

import dataclasses
from collections.abc import Collection, Sequence

from domains import Domain
from draws import Draw
from formulas import BOUNDARY, COORDINATES, ONE, ZERO, Formula, combine, where
from integrals import Box, centre_of


@dataclasses.dataclass
class Boundary:
    domain: Domain
    neumann_sides: Collection[int] = ()
    # One more side, which is of Neumann type only where the condition holds.
    divided_side: int | None = None
    condition: Formula = ZERO

    def is_side(self, side: int) -> Formula:
        return combine("==", BOUNDARY, self.domain.tag(side))

    def neumann_where(self) -> Formula:
        if all(face.side in self.neumann_sides for face in self.domain.faces()):
            return ONE
        test = ZERO
        for side in sorted(self.neumann_sides):
            test |= self.is_side(side)
        if self.divided_side is not None:
            test |= self.is_side(self.divided_side) & self.condition
        return test

    def normal_component(self, flux: Sequence[Formula]) -> Formula:
        divided = [] if self.divided_side is None else [self.divided_side]
        result = ZERO
        for side in [*sorted(self.neumann_sides), *divided]:
            component = flux[side // 2 % self.domain.dimension]
            result = where(self.is_side(side), component if side % 2 else -component, result)
        return result

    def is_dirichlet(self, side: int, face: Box) -> bool:
        return side not in self.neumann_sides and not (side == self.divided_side
                                                       and self.condition(centre_of(face)))

    def dirichlet_faces(self) -> list[Box]:
        faces = [(face.side, self.domain.extent(face.lines)) for face in self.domain.faces()]
        return [box for side, box in faces if self.is_dirichlet(side, box)]


def sides_with_normals(domain: Domain) -> list[int]:
    """Without a mesh file, the faces that are laid open share one tag, whatever their normal."""
    return sorted({face.side for face in domain.faces()
                   if domain.mesh != "boxes" or face.side < 2 * domain.dimension})


def random_boundary(draw: Draw, domain: Domain) -> Boundary:
    if draw.chance(0.3):
        return Boundary(domain)
    while True:
        share = draw.choice((0.3, 0.6, 1))
        divided = draw.randrange(domain.has_axis, 2 * draw.dimension) if draw.chance(0.4) else None
        boundary = Boundary(domain, [side for side in sides_with_normals(domain)
                                     if side != divided and draw.chance(share)], divided)
        if divided is not None:
            tangents = [axis for axis in draw.axes if axis != divided // 2]
            for axis in draw.sample(tangents, draw.randint(1, len(tangents))):
                x, line = COORDINATES[axis], domain.pin_inner_line(draw, axis)
                boundary.condition |= draw.choice((x < line, x > line))
        n_dirichlet = len(boundary.dirichlet_faces())
        # A condition that selects no face is refused as a mistake.
        if n_dirichlet and (divided is None or n_dirichlet < len(list(domain.faces()))):
            return boundary
