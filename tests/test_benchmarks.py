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
        ("scaling", "random", ["random.md"]),
        ("cycles", "cycles", ["cycles.md"]),
        ("proofs", "proofs", ["proofs.md"]),
        ("rounds", "rankings", ["rankings.md"]),
        ("rounds", "checks", ["checks.md"]),
        ("chances", "chances", ["chances.md"]),
    ],
)
def test_quick_mode(tmp_path, script, part, files):
    run([sys.executable, PROJECT / f"scripts/{script}.py", "--quick", "--only", part, "--out", tmp_path])
    assert parquet.read_table(tmp_path / f"{part}.parquet").num_rows >= 2
    assert all((tmp_path / name).stat().st_size > 100 for name in files)
