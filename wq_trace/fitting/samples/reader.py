"""Read a file of samples."""

import io
from pathlib import Path
from typing import Any

import pandas as pd

from wq_trace.fitting.samples.model import COLUMNS, UNUSED_COLUMNS, SampleOptions, Samples
from wq_trace.network import Network
from wq_trace.reading.text import read_text


def read_samples(source: Any, network: Network | None = None, options: SampleOptions | None = None) -> Samples:
    if isinstance(source, pd.DataFrame):
        name, given = "samples", source.reset_index(drop=True).astype({"node": str})
    else:
        name, text = str(source), io.StringIO(read_text(source, options.encoding if options else None).text)
        if name.lower().endswith(".dat"):
            rows = [[None, *words][-3:] for line in text if (words := line.partition(";")[0].split())]
            given = pd.DataFrame(rows, columns=["node", "hour", "chlorine_mg_l"]).ffill()
        else:
            given = pd.read_csv(text, dtype={"node": str})
    table = given.reindex(columns=COLUMNS).astype({"hour": float, "chlorine_mg_l": float, "time": "datetime64[us]"})
    table = table.assign(file=name, line=table.index + 2, site=table.node, chlorine_below=False, thm_below=False)
    table["campaign"] = table.campaign.astype(object).fillna(Path(name).stem)
    known = table.node.isin(network.nodes.ids if network else table.node)
    unused = table[~known].assign(reason="unknown site")[list(UNUSED_COLUMNS)]
    return Samples(table[known].reset_index(drop=True), unused)
