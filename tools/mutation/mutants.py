"""Makes the mutants of a Python source: each has one small fault.

Left alone are type annotations, prose (any string with a space), and all of a `setting(...)` but its default.
"""

import ast
import copy
from collections.abc import Iterator
from typing import NamedTuple

_OPERATORS: dict[type[ast.AST], list[type[ast.AST]]] = {
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Div],
    ast.Pow: [ast.Mult],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
}
_FUNCTIONS = {"min": "max", "max": "min"}


class Mutant(NamedTuple):
    line: int
    change: str
    source: str


def mutants(source: str) -> Iterator[Mutant]:
    tree = ast.parse(source)
    for parent, field, node in list(_places(tree, in_function=False)):
        original = getattr(parent, field)
        for variant in _variants(node):
            is_list = isinstance(original, list)
            setattr(parent, field, [variant if item is node else item for item in original] if is_list else variant)
            yield Mutant(node.lineno, f"{ast.unparse(node)}  ->  {ast.unparse(variant)}", ast.unparse(tree))
        setattr(parent, field, original)


def _places(parent: ast.AST, in_function: bool) -> Iterator[tuple[ast.AST, str, ast.expr | ast.stmt]]:
    """Each expression, and each statement in a function, with the field of its parent that holds it."""
    in_function = in_function or isinstance(parent, ast.FunctionDef)
    for field, value in ast.iter_fields(parent):
        children = value if isinstance(value, list) else [value]
        if _called(parent) == "setting":
            children = children[:1] if field == "args" else []
        for child in children:
            if not isinstance(child, ast.AST) or field in ("annotation", "returns", "format_spec") or _is_doc(child):
                continue
            if isinstance(child, ast.expr) or (in_function and isinstance(child, ast.stmt)):
                yield parent, field, child
            if not _is_typing(child):
                yield from _places(child, in_function)


def _variants(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + 1)
        case ast.Constant(value=float(value)):
            yield ast.Constant(value * 1.1 or 1.0)
        case ast.Constant(value=str(value)) if value and " " not in value:
            yield ast.Constant(value + "X")
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.IfExp(body=body, orelse=orelse):
            yield from (body, orelse)
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                for other in _OPERATORS[type(op)]:
                    yield _with(node, ops=[*ops[:index], other(), *ops[index + 1 :]])
        case ast.BinOp(op=op):
            yield from (_with(node, op=other()) for other in _OPERATORS.get(type(op), ()))
        case ast.BoolOp(op=op, values=values):
            yield _with(node, op=_OPERATORS[type(op)][0]())
            yield from (_with(node, values=[kept for kept in values if kept is not value]) for value in values)
        case ast.Call() if _called(node) in _FUNCTIONS:
            yield _with(node, func=ast.Name(_FUNCTIONS[_called(node)]))
        case ast.Assign() | ast.AugAssign() | ast.Delete() | ast.Expr() | ast.Break() | ast.Raise():
            yield ast.Pass()


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _called(node: ast.AST) -> str:
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else ""


def _is_doc(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_typing(node: ast.AST) -> bool:
    return _called(node) == "TypeVar" or (isinstance(node, ast.Subscript) and ast.unparse(node.value) == "Literal")
