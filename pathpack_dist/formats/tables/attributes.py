"""The dicts that end the lines of networkx's edge lists. They are parsed, and never evaluated."""

import ast
import math
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow.compute as pc

from pathpack_dist.model.errors import InputError

DICT = r"""\{(?:['"].*:.*)?\}"""
MAX_DICT_BYTES = 2**16
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?"
_WRAPPERS = re.compile(r"((np|numpy)\.)?(u?int|float)\d*|Decimal")


def numbers(column: Any, name: str, blame: Callable[[str, int], InputError]) -> np.ndarray:
    """The attribute in each row's dict, or NaN where there is none."""
    values, text = np.full(len(column), np.nan), column.combine_chunks()
    rows = np.flatnonzero(pc.match_substring(text, name).to_numpy(zero_copy_only=False))
    if re.fullmatch(r"\w+", name, re.ASCII):  # the usual case needs no parser
        found = pc.extract_regex(text.take(rows), rf"^\{{'{name}': (?P<value>{_NUMBER})\}}$")
        simple = found.is_valid().to_numpy(zero_copy_only=False)
        values[rows[simple]] = found.filter(simple).field("value").cast("double").to_numpy()
        rows = rows[~np.isfinite(values[rows])]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the parser remarks on odd escapes
        for row, cell in zip(rows.tolist(), text.take(rows).to_pylist(), strict=True):
            try:
                values[row] = _attribute(cell, name)
            except ValueError as error:
                raise blame(str(error), row) from None
    return values


def _attribute(cell: str, name: str) -> float:
    if len(cell) > MAX_DICT_BYTES:
        raise ValueError(f"the attributes are longer than the limit of {MAX_DICT_BYTES:,} characters")
    try:
        tree = ast.parse(cell, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        tree = None
    if not isinstance(tree, ast.Dict):
        raise ValueError(f"the attributes {cell[:60]!r} are malformed or nested too deeply")
    for key, value in zip(tree.keys[::-1], tree.values[::-1], strict=True):
        if isinstance(key, ast.Constant) and key.value == name:
            if not math.isfinite(number := _number(value, cell)):
                raise ValueError(
                    f"the {name} {(ast.get_source_segment(cell, value) or '')[:60]} is not a finite number"
                )
            return number
    return math.nan


def _number(node: ast.expr, cell: str, sign: int = 1) -> float:
    """A literal, bare or as numpy prints its scalars. NaN for anything else."""
    match node:
        case ast.Call(function, [argument], []) if _WRAPPERS.fullmatch(ast.get_source_segment(cell, function) or ""):
            return _number(argument, cell, sign)
        case ast.UnaryOp(ast.USub(), ast.Constant() as operand):
            return _number(operand, cell, -sign)
        case ast.Constant(int() | float() | str() as value):
            try:
                return sign * float(value)
            except (ValueError, OverflowError):
                pass
    return math.nan
