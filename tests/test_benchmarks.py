"""The benchmark scripts run, in their quick mode. Nothing here judges a time."""

import sys

import pytest
from pyarrow import parquet

from tests.support import PROJECT, run


@pytest.mark.parametrize(
    ("script", "part", "files"),
    [
        ("speed", "growth", ["growth.md"]),
        ("paper_tables", "paper1", ["paper1.md"]),
        ("hard", "hard", ["hard.md"]),
        ("race", "race", ["race.md", "race.png"]),
        ("scaling", "counts", ["counts.md"]),
        ("cores", "two-threads", ["two-threads.md"]),
        ("small", "small", ["small.md"]),
        ("chains", "uncapped", ["uncapped.md"]),
        ("nightly", "nightly", ["nightly.md"]),
        ("simulation", "simulated-day", ["simulated-day.md"]),
        ("cycles", "cycles", ["cycles.md"]),
        ("proofs", "proofs", ["proofs.md"]),
        ("rounds", "rankings", ["rankings.md"]),
        ("rounds", "checks", ["checks.md"]),
        ("chances", "chances", ["chances.md"]),
    ],
)
@pytest.mark.slow
def test_quick_mode(tmp_path, script, part, files):
    run([sys.executable, PROJECT / f"scripts/{script}.py", "--quick", "--only", part, "--out", tmp_path])
    rows = parquet.read_table(tmp_path / f"{part}.parquet").to_pylist()
    assert len(rows) >= 2 and all(
        any(isinstance(cell, int | float) and cell > 0 for cell in row.values()) for row in rows
    )
    assert all(row["value"] > 0 for row in rows if row.get("value") is not None and row.get("method") in (None, "auto"))
    assert all((tmp_path / name).stat().st_size > 100 for name in files)
