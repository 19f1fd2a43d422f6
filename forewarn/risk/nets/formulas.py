"""The arithmetic and logic of guards, rates and assignments. It is parsed, and never run."""

import ast
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum, auto
from functools import lru_cache
from typing import TypeAlias

from forewarn.errors import InputError, did_you_mean


class Operation(IntEnum):
    """Those up to `PHI` take one argument, and the others two."""

    NOT = auto()
    ABS = auto()
    SQRT = auto()
    EXP = auto()
    LOG = auto()
    PHI = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    MIN = auto()
    MAX = auto()
    LESS = auto()
    AT_MOST = auto()
    EQUAL = auto()
    UNEQUAL = auto()
    AND = auto()
    OR = auto()


Token: TypeAlias = float | str | Operation

FUNCTIONS = ("abs", "sqrt", "exp", "log", "phi", "min", "max")
CONSTANTS = {"true": 1.0, "false": 0.0}
_OPERATIONS: dict[type, Operation] = {
    ast.Add: Operation.ADD, ast.Sub: Operation.SUBTRACT, ast.Mult: Operation.MULTIPLY,
    ast.Div: Operation.DIVIDE, ast.Pow: Operation.POWER, ast.And: Operation.AND,
    ast.Or: Operation.OR, ast.Lt: Operation.LESS, ast.Gt: Operation.LESS,
    ast.LtE: Operation.AT_MOST, ast.GtE: Operation.AT_MOST, ast.Eq: Operation.EQUAL,
    ast.NotEq: Operation.UNEQUAL,
}  # fmt: skip
_GRAMMAR = (
    "A formula has numbers, names, + - * / **, < <= == != >= >, and, or, not, "
    f"and {', '.join(FUNCTIONS)}."
)


@dataclass(frozen=True)
class Formula:
    """True is 1 and false is 0, and any number but 0 counts as true."""

    text: str = field(compare=False)
    postfix: tuple[Token, ...] = field(repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(token for token in self.postfix if isinstance(token, str)))

    @property
    def constant(self) -> float | None:
        """Its value, where it is a plain number."""
        first, *rest = self.postfix
        return first if isinstance(first, float) and not rest else None


@lru_cache(maxsize=1024)
def parse_formula(text: str) -> Formula:
    text = " ".join(text.replace("−", "-").split())
    try:
        if "#" in text:  # Python would drop the rest as a comment.
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"):
            return Formula(text, tuple(_postfix(ast.parse(text, mode="eval").body)))
    except (RecursionError, MemoryError):
        raise InputError("the formula is too long, or nested too deeply.") from None
    except InputError:
        raise
    except (SyntaxError, ValueError, OverflowError):
        raise InputError(f"{text[:60]!r} is not a formula. {_GRAMMAR}") from None


def _postfix(node: ast.expr) -> Iterator[Token]:
    match node:
        case ast.Constant(int() | float() as number) if math.isfinite(number):
            yield float(number)
        case ast.Name(name):
            yield CONSTANTS.get(name, name)
        case ast.UnaryOp(ast.USub() | ast.UAdd() | ast.Not() as sign, operand):
            yield from _signed(sign, list(_postfix(operand)))
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATIONS:
            yield from _folded(_OPERATIONS[type(operator)], [left, right])
        case ast.BoolOp(connective, operands):
            yield from _folded(_OPERATIONS[type(connective)], operands)
        case ast.Compare(left, tests, others) if all(type(each) in _OPERATIONS for each in tests):
            yield from _compared(tests, [left, *others])
        case ast.Call(ast.Name(function), arguments, []):
            yield from _called(function, arguments)
        case _:
            raise InputError(f"{ast.unparse(node)[:60]!r} is not allowed. {_GRAMMAR}")


def _signed(sign: ast.unaryop, operand: list[Token]) -> list[Token]:
    match sign, operand:
        case ast.Not(), _:
            return [*operand, Operation.NOT]
        case ast.UAdd(), _:
            return operand
        case _, [float(number)]:
            return [0.0 - number]
        case _:
            return [0.0, *operand, Operation.SUBTRACT]


def _folded(operation: Operation, operands: list[ast.expr]) -> Iterator[Token]:
    yield from _postfix(operands[0])
    for operand in operands[1:]:
        yield from _postfix(operand)
        yield operation


def _compared(tests: list[ast.cmpop], operands: list[ast.expr]) -> Iterator[Token]:
    # Each inner operand is written out twice, so nesting them would double the size each time.
    if any(isinstance(part, ast.Compare) for each in operands[1:-1] for part in ast.walk(each)):
        raise InputError("a comparison cannot stand in the middle of a chain of comparisons.")
    for index, test in enumerate(tests):
        pair = operands[index : index + 2]
        is_mirrored = isinstance(test, ast.Gt | ast.GtE)
        yield from _folded(_OPERATIONS[type(test)], pair[::-1] if is_mirrored else pair)
        if index:
            yield Operation.AND


def _called(function: str, arguments: list[ast.expr]) -> Iterator[Token]:
    if function not in FUNCTIONS:
        hint = did_you_mean(function, FUNCTIONS) or f" There are {', '.join(FUNCTIONS)}."
        raise InputError(f"{function[:60]!r} is not a function.{hint}")
    operation = Operation[function.upper()]
    if operation > Operation.PHI and len(arguments) > 1:
        yield from _folded(operation, arguments)
    elif operation <= Operation.PHI and len(arguments) == 1:
        yield from _postfix(arguments[0])
        yield operation
    else:
        count = "two or more arguments" if operation > Operation.PHI else "one argument"
        raise InputError(f"{function} takes {count}.")
