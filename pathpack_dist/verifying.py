"""The public `verify`."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any

from pathpack_dist.check.certificate import Prices
from pathpack_dist.check.claims import check_result
from pathpack_dist.check.stated import current, options_for, unchecked_function
from pathpack_dist.check.verifier import Checker, supports
from pathpack_dist.instance import Instance, LazyInstance, with_nodes
from pathpack_dist.model.answer import Answer
from pathpack_dist.model.errors import InputError, InvalidSolution
from pathpack_dist.model.levels import Exchange, Rank
from pathpack_dist.model.log import log


def verify(
    instance: Instance | LazyInstance,
    paths: Iterable[Iterable[Any]] | Answer,
    max_nodes: float | None = None,
    *,
    objective: str | None = None,
    success_probability: float | None = None,
    prices: Prices | None = None,
    upper_bound: float | None = None,
    cycles: Iterable[Iterable[Any]] = (),
    max_cycle: int | None = None,
    require: Any = None,
    exclude: Any = None,
    forbid: Any = None,
    rank: Rank | None = None,
    nodes: Any = None,
    limit: Any = None,
    min_nodes: int | None = None,
    ends: Any = None,
    at_least: Any = None,
    ban: Any = None,
    allow: Callable[[Exchange], bool] | None = None,
    start: Any = None,
    change_cost: float | None = None,
    ignore_missing: bool = False,
) -> Any:
    """Return the value of some paths and cycles, or raise InvalidSolution with the first rule that they break.

    With `rank`, it returns a list of the levels' values. With `prices`, the bound that they prove is logged, and must
    be no more than any `upper_bound` that is claimed. The options default as in `solve`.

    In place of the paths it takes a whole Result, whose options are then the defaults. All its claims are checked,
    and it is held to the rules and limits that it records. A function for `allow` is checked only if it is given,
    and its changes only if `start` is.
    """
    problem = {
        "max_nodes": max_nodes,
        "max_cycle": max_cycle,
        "objective": objective,
        "success_probability": success_probability,
    }
    given = problem | {"require": require, "exclude": exclude, "forbid": forbid, "rank": rank, "limit": limit}
    given |= {"min_nodes": min_nodes, "ends": ends, "at_least": at_least, "ban": ban, "allow": allow}
    given |= {"start": start, "change_cost": change_cost, "ignore_missing": ignore_missing}
    record = current({own.name: getattr(paths, own.name) for own in fields(paths)}) if isinstance(paths, Answer) else {}
    options = options_for(record, {name: value for name, value in given.items() if value is not None})
    instance = with_nodes(instance, nodes, options.needs_attributes, ignore_missing)
    if upper_bound is not None and prices is None:
        raise InputError("an upper bound can be checked only against prices")
    if isinstance(paths, Answer):
        value, levels, proven = check_result(instance, record, options, prices, are_typed=True)
        if remark := unchecked_function(record, options):
            log.warning(f"warning: {remark}")
    else:
        checker = Checker.of(instance, options, prices is not None)
        plan = [list(path) for path in paths], [list(cycle) for cycle in cycles]
        value, levels = checker.check(*plan)[0], [*map(float, checker.levels(*plan))] if options.levels else []
        proven = None if prices is None else checker.bound(prices)
    if proven is not None:
        log.info(f"the prices prove that no solution is worth more than {proven}")
        if upper_bound is not None and not supports(proven, upper_bound):
            raise InvalidSolution(f"the upper bound is given as {upper_bound}, but the prices prove only {proven}")
    return levels if options.levels else value
