"""Formulas that can be differentiated, evaluated, and printed for a parameter file."""

from __future__ import annotations

import dataclasses
import functools
import math
import operator
from collections.abc import Callable, Iterable, Sequence

Point = Sequence[float]

PRECEDENCE = {"?": 0, "||": 1, "&&": 2, "<": 3, ">": 3, "==": 3,
              "+": 4, "-": 4, "*": 5, "/": 5, "^": 6}
OPERATIONS: dict[str, Callable[..., float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": math.pow, "<": operator.lt, ">": operator.gt, "==": operator.eq,
    "&&": lambda a, b: a and b, "||": lambda a, b: a or b, "abs": abs, "min": min, "max": max,
    **{name: getattr(math, name) for name in "sin cos exp log sqrt erf atan2 hypot".split()},
}


@dataclasses.dataclass(frozen=True)
class Formula:
    """An operation on operands. Without operands it is a number or a variable."""

    name: str
    operands: tuple[Formula, ...] = ()
    number: float | None = None
    # For an operation that is not in OPERATIONS, such as a table.
    function: Callable[..., float] | None = None

    def __add__(self, other: Operand) -> Formula:
        return combine("+", self, other)

    def __radd__(self, other: float) -> Formula:
        return combine("+", other, self)

    def __sub__(self, other: Operand) -> Formula:
        return combine("-", self, other)

    def __rsub__(self, other: float) -> Formula:
        return combine("-", other, self)

    def __mul__(self, other: Operand) -> Formula:
        return combine("*", self, other)

    def __rmul__(self, other: float) -> Formula:
        return combine("*", other, self)

    def __truediv__(self, other: Operand) -> Formula:
        return combine("/", self, other)

    def __rtruediv__(self, other: float) -> Formula:
        return combine("/", other, self)

    def __pow__(self, exponent: float) -> Formula:
        return combine("^", self, exponent)

    def __neg__(self) -> Formula:
        return -1 * self

    def __lt__(self, other: Operand) -> Formula:
        return combine("<", self, other)

    def __gt__(self, other: Operand) -> Formula:
        return combine(">", self, other)

    def __and__(self, other: Formula) -> Formula:
        return combine("&&", self, other)

    def __or__(self, other: Formula) -> Formula:
        return combine("||", self, other)

    def __str__(self) -> str:
        if self.number is not None:
            return repr(self.number).removesuffix(".0")
        if not self.operands:
            return self.name
        if self.name not in PRECEDENCE:
            return f"{self.name}({', '.join(map(str, self.operands))})"
        if self.name == "?":
            test, yes, no = self.operands
            return f"{test.within(1)} ? {yes.within(1)} : {no}"
        level = PRECEDENCE[self.name]
        left, right = self.operands
        sign = self.name if level > 4 else f" {self.name} "
        return left.within(level + (self.name == "^")) + sign + right.within(level + 1)

    def within(self, level: int) -> str:
        """The text, in parentheses if it binds less tightly than the level."""
        is_negative = self.number is not None and self.number < 0
        return f"({self})" if is_negative or PRECEDENCE.get(self.name, 7) < level else str(self)

    def __call__(self, point: Point) -> float:
        if self.number is not None:
            return self.number
        if not self.operands:
            return point["xyz".index(self.name)]
        if self.name == "?":
            return self.operands[1 if self.operands[0](point) else 2](point)
        operation = self.function or OPERATIONS[self.name]
        return operation(*[operand(point) for operand in self.operands])

    @functools.cached_property
    def compiled(self) -> Callable[..., float]:
        """The same as a function of x, y and z, many times faster."""
        functions: dict[Callable[..., float], str] = {}

        def code(term: Formula) -> str:
            parts = [code(operand) for operand in term.operands]
            if not parts:
                return f"({term})"
            if term.name == "?":
                return f"({parts[1]} if {parts[0]} else {parts[2]})"
            if term.name in ("+", "-", "*", "/", "<", ">"):
                return f"({term.name.join(parts)})"
            operation = term.function or OPERATIONS[term.name]
            return f"{functions.setdefault(operation, f'f{len(functions)}')}({','.join(parts)})"

        text = f"lambda x, y=0, z=0: {code(self)}"
        return eval(text, {name: function for function, name in functions.items()})

    def along(self, position: float) -> float:
        """The value of a formula that depends on one coordinate only."""
        return self.compiled(position, position, position)

    def derivative(self, axis: int) -> Formula:
        """Piece by piece: a jump contributes nothing."""
        if not self.operands:
            return formula(self.name == "xyz"[axis])
        if self.name == "?":
            test, yes, no = self.operands
            return where(test, yes.derivative(axis), no.derivative(axis))
        a, b = self.operands[0], self.operands[-1]
        da = a.derivative(axis)
        db = da if a is b else b.derivative(axis)
        rules: dict[str, Callable[[], Formula]] = {
            "+": lambda: da + db,
            "-": lambda: da - db,
            "*": lambda: da * b + a * db,
            "/": lambda: da / b - a * db / b ** 2,
            "^": lambda: b * a ** (b(()) - 1) * da,
            "sin": lambda: da * call("cos", a),
            "cos": lambda: -da * call("sin", a),
            "exp": lambda: da * self,
            "log": lambda: da / a,
            "max": lambda: where(a > b, da, db),
        }
        return rules[self.name]()


Operand = Formula | float


def formula(value: Operand) -> Formula:
    return value if isinstance(value, Formula) else Formula("number", number=float(value))


ZERO, ONE = formula(0), formula(1)
COORDINATES = (Formula("x"), Formula("y"), Formula("z"))
BOUNDARY, MATERIAL = Formula("boundary"), Formula("material")


def combine(name: str, left: Operand, right: Operand) -> Formula:
    """A binary operation, simplified as far as someone who writes it down would."""
    a, b = formula(left), formula(right)
    if a.number is not None and b.number is not None:
        return formula(OPERATIONS[name](a.number, b.number))
    if name == "*" and b.number is not None:
        a, b = b, a
    if name in ("*", "/", "&&") and a == ZERO:
        return ZERO
    if (name in ("+", "||") and a == ZERO) or (name in ("*", "&&") and a == ONE):
        return b
    if (name in ("+", "-") and b == ZERO) or (name in ("/", "^") and b == ONE):
        return a
    if name == "^" and b == ZERO:
        return ONE
    if name == "-" and a == ZERO:
        return -b
    if name in ("+", "-") and b.number is not None and b.number < 0:
        return Formula("-" if name == "+" else "+", (a, -b))
    if name == "*" and has_coefficient(b):
        coefficient, rest = b.operands
        return a * coefficient * rest if a.number is not None else coefficient * (a * rest)
    if name in ("*", "/") and has_coefficient(a):
        return a.operands[0] * combine(name, a.operands[1], b)
    if name == "+" and a == b:
        return 2 * a
    return Formula(name, (a, b))


def has_coefficient(term: Formula) -> bool:
    return term.name == "*" and term.operands[0].number is not None


def call(name: str, *operands: Operand) -> Formula:
    return Formula(name, tuple(map(formula, operands)))


def where(test: Formula, yes: Operand, no: Operand) -> Formula:
    return formula(yes) if formula(yes) == formula(no) else call("?", test, yes, no)


def piecewise(position: Formula, joints: Sequence[float], pieces: Sequence[Operand]) -> Formula:
    """The first piece below the first joint, and the last one above the last joint."""
    if not joints:
        return formula(pieces[0])
    return where(position < joints[0], pieces[0], piecewise(position, joints[1:], pieces[1:]))


def total(terms: Iterable[Operand]) -> Formula:
    return functools.reduce(operator.add, terms, ZERO)


def product(factors: Iterable[Operand]) -> Formula:
    return functools.reduce(operator.mul, factors, ONE)


def squared_distance(centre: Point, axes: Iterable[int]) -> Formula:
    return total((COORDINATES[axis] - centre[axis]) ** 2 for axis in axes)


def cancelled(term: Formula, x: Formula) -> Formula | None:
    """The term over x, if x is a factor of it."""
    if term in (x, ZERO):
        return formula(term == x)
    if term.name == "^" and term.operands[0] == x:
        return x ** (term.operands[1](()) - 1)
    if term.name not in ("+", "-", "*", "/", "?"):
        return None
    a, b = term.operands[-2:]
    left, right = cancelled(a, x), cancelled(b, x)
    if term.name in ("*", "/"):
        return combine(term.name, left, b) if left else right and (
            a * right if term.name == "*" else None)
    if not (left and right):
        return None
    return (where(term.operands[0], left, right) if term.name == "?"
            else combine(term.name, left, right))


def divergence(field: Sequence[Formula], is_axisymmetric: bool) -> Formula:
    plain = total(component.derivative(axis) for axis, component in enumerate(field))
    x = COORDINATES[0]
    return plain + (cancelled(field[0], x) or field[0] / x) if is_axisymmetric else plain
