"""A kernel's source as a Python function that calls no compiled code."""

import ast
import inspect
import math
import sys
import threading
from collections.abc import Callable
from functools import cache
from time import perf_counter
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from numba.extending import is_jitted

from edmodel.compiled.uncompiled.arithmetic import BUILTINS, MATH, NUMPY, Exponent, divisor
from edmodel.compiled.uncompiled.tables import Loan

_call = threading.local()


def call(kernel: Any, arguments: tuple[Any, ...], *, deadline: float) -> Any:
    """Raises `TimeoutError` once `time.perf_counter` passes the deadline."""
    function, loan = _uncompiled(kernel), Loan()
    _call.deadline = deadline
    _look_at_clock()
    with np.errstate(all="ignore"):
        result = function(*map(loan.borrow, arguments))
    loan.give_back()
    return result


def _look_at_clock() -> None:
    if perf_counter() > _call.deadline:
        raise TimeoutError


def _uncompiled(kernel: Any) -> Callable[..., Any]:
    function: Callable[..., Any] = _namespace(kernel.__module__)[kernel.__name__]
    return function


@cache
def _namespace(module_name: str) -> dict[str, Any]:
    """The module's kernels, defined again among stand-ins for the names that they use."""
    module = sys.modules[module_name]
    known, rewriter = vars(module), _Rewriter()
    kernels: list[ast.stmt] = []
    for statement in ast.parse(inspect.getsource(module)).body:
        if isinstance(statement, ast.FunctionDef) and is_jitted(known.get(statement.name)):
            statement.decorator_list, statement.returns = [], None
            kernels.append(rewriter.visit(statement))
    imported = rewriter.names & known.keys() - {getattr(kernel, "name", "") for kernel in kernels}
    names = BUILTINS | {name: _stand_in(known[name]) for name in imported}
    names |= {helper.__name__: helper for helper in (divisor, Exponent, _look_at_clock)}
    exec(compile(ast.Module(kernels, []), inspect.getfile(module), "exec"), names)
    return names


def _stand_in(value: Any) -> Any:
    if value is math or value is np:
        return MATH if value is math else NUMPY
    if isinstance(value, ModuleType):
        return SimpleNamespace(**vars(value) | _namespace(value.__name__))
    return _uncompiled(value) if is_jitted(value) else Loan().borrow(value)


class _Rewriter(ast.NodeTransformer):
    """Wraps divisors and exponents, has each loop look at the clock, and notes the names in use."""

    def __init__(self) -> None:
        self.names: set[str] = set()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        self.names.add(node.id)
        return node

    def visit_arg(self, node: ast.arg) -> ast.AST:
        node.annotation = None
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        node.right = _guarded(node.op, node.right)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        node.value = _guarded(node.op, node.value)
        return node

    def visit_For(self, node: ast.For | ast.While) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, ast.copy_location(ast.Expr(_call_of(_look_at_clock, node)), node))
        return node

    visit_While = visit_For


def _guarded(operator: ast.operator, operand: ast.expr) -> ast.expr:
    if isinstance(operator, ast.Div | ast.FloorDiv | ast.Mod):
        return _call_of(divisor, operand, operand)
    return _call_of(Exponent, operand, operand) if isinstance(operator, ast.Pow) else operand


def _call_of(helper: Callable[..., Any], place: ast.AST, *arguments: ast.expr) -> ast.expr:
    name = ast.copy_location(ast.Name(helper.__name__, ast.Load()), place)
    return ast.copy_location(ast.Call(name, list(arguments), []), place)
