import csv
from pathlib import Path

import pandas as pd
import pytest

with (Path(__file__).parents[1] / "cases" / "expected.csv").open(encoding="utf-8") as file:
    ROWS = list(csv.DictReader(file))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']}-{row['column']}")
def test_closed_form(row, cases, command, tmp_path):
    options = "--mode", "steady", "--no-map", *row["arguments"].split()
    assert command("run", cases / row["file"], "--out", tmp_path, *options).status == 0
    found = pd.read_csv(tmp_path / "nodes.csv", dtype={"node": str}).set_index("node").loc[row["node"], row["column"]]
    assert found == (row["value"] if row["column"] == "status" else pytest.approx(float(row["value"]), rel=1e-4))
