"""Tables on a grid, which are interpolated linearly along each variable."""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Sequence

from formulas import Formula


@dataclasses.dataclass(eq=False)
class Table:
    name: str
    knots: Sequence[Sequence[float]]
    values: dict[tuple[float, ...], float]

    @property
    def file(self) -> str:
        return f"{self.name}.csv"

    def text(self) -> str:
        return "".join(",".join(map(repr, (*place, value))) + "\n"
                       for place, value in self.values.items())

    def __call__(self, *place: float) -> float:
        hats = []
        for knots, x in zip(self.knots, place):
            index = interval_of(knots, x)
            a, b = knots[index:index + 2]
            hats.append(((a, (b - x) / (b - a)), (b, (x - a) / (b - a))))
        return sum(self.values[corner] * math.prod(shares)
                   for corner, shares in (zip(*ends) for ends in itertools.product(*hats)))

    def of(self, *arguments: Formula) -> Formula:
        return Formula(self.name, arguments, function=self)


def interval_of(knots: Sequence[float], x: float) -> int:
    return bisect.bisect(knots, x, 1, len(knots) - 1) - 1
