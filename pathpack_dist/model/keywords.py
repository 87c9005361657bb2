"""Refusing a keyword that a public function doesn't take, in that function's own name."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from inspect import Parameter, signature
from typing import Any

from pathpack_dist.model.errors import InputError


class UnknownKeyword(InputError, TypeError):
    """It is also the TypeError that Python itself would raise."""


def check_keywords(function: Callable[..., Any], given: Iterable[str], passed_on: Iterable[str]) -> None:
    """`given` are those that the function's `**` took, and `passed_on` those that it may take."""
    known = list(passed_on)
    for name in given:
        if name in known:
            continue
        parameters = signature(function).parameters.values()
        known += [parameter.name for parameter in parameters if parameter.kind is not Parameter.VAR_KEYWORD]
        nearest = get_close_matches(name.lower(), known, 1)
        advice = f"did you mean {nearest[0]!r}?" if nearest else f"it takes {', '.join(sorted(set(known)))}"
        raise UnknownKeyword(f"{function.__name__}() has no option {name!r}; {advice}")
