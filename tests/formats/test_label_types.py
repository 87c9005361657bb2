"""Labels that files have no type for come back from results, starts and prices."""

import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import pytest

import pathpack_dist as pp
from tests.support import PROJECT

KINDS = {
    "tuples": lambda n: (n // 2, f"a{n % 2}"),
    "numpy in tuples": lambda n: (np.int64(n), np.float64(0.5)),
    "dates": lambda n: date(2026, 1, 1 + n),
    "times": lambda n: datetime(2026, 1, 1, n, tzinfo=UTC),
    "timestamps": lambda n: pd.Timestamp(2026, 1, 1 + n),
    "dates in tuples": lambda n: ("depot", (date(2026, 1, 1 + n), timedelta(hours=n))),
    "mixed": lambda n: [0, "a", 2.5, UUID(int=3), Decimal("4.10"), b"\xff", frozenset([6])][n],
}


def instance_of(label):
    arcs = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 3), (4, 5), (5, 3), (2, 6)]
    nodes = {label(1): {"priority": 2, "success": 0.5}}
    return pp.Instance.from_arcs([(label(tail), label(head)) for tail, head in arcs], [label(0)], nodes=nodes)


@pytest.mark.parametrize("suffix", ["json", "parquet", "csv"])
@pytest.mark.parametrize("label", KINDS.values(), ids=KINDS)
def test_they_come_back(tmp_path, caplog, label, suffix):
    instance, path = instance_of(label), tmp_path / f"r.{suffix}"
    prices = tmp_path / f"p.{'parquet' if suffix == 'parquet' else 'csv'}"
    rules = {"max_cycle": 3, "exclude": [label(6)], "forbid": [(label(0), label(2))]}
    result = pp.solve(instance, alternatives=1, prices=prices, **rules)
    result.save(path)
    again = pp.solve(instance, start=path, **rules)
    assert again.details["changes"]["kept"] == [1, 2] and not caplog.text
    assert pp.prove_bound(instance, prices, max_cycle=3) == pp.prove_bound(instance, result.prices, max_cycle=3)
    if suffix != "csv":
        assert pp.Result.load(path) == result
        assert pp.verify(instance, pp.Result.load(path), prices=prices) == result.value == 6


@pytest.mark.parametrize("name", ["typed.json", "typed.parquet", "untyped.json", "untyped.parquet"])
def test_released_files(name):
    """The untyped ones have no `label_types`, so only the graph can say what their labels are."""
    instance, path = instance_of(KINDS["dates in tuples"]), PROJECT / "tests/releases/4" / name
    result = pp.Result.load(path)
    assert pp.verify(instance, result) == 6
    for start in path, result:
        assert pp.solve(instance, max_cycle=3, start=start, exclude=result.rules["exclude"]).details["changes"]["kept"]


@pytest.mark.parametrize("damage", [7, [7], [["x", {"date": "x"}]], [["x", {"pickle": "x"}]], [["x", {}]]])
def test_damaged_types_are_refused(write, damage):
    with pytest.raises(pp.InputError, match="label_types"):
        pp.Result.load(write("r.json", json.dumps({"paths": [], "label_types": damage})))
