"""The log of a study, with a row for each policy, replication and node that arrives."""

from typing import Any

import numpy as np
import pyarrow as pa

from pathpack_dist.formats.results import label_array
from pathpack_dist.model.stays import NEVER
from pathpack_dist.simulation.programme import Fate, History
from pathpack_dist.simulation.study import Replication, Study

FORMAT_VERSION = 1


def table(study: Study, replications: list[Replication]) -> Any:
    graph = study.registry.graph
    parts = [(place, own) for place in range(len(study.policies)) for own in replications]
    histories = [own.histories[place] for place, own in parts]
    sizes = [len(history.node) for history in histories]
    rows = History(*map(np.concatenate, zip(*histories, strict=True)))
    labels = label_array(graph.labels.values)
    columns = {
        "policy": _named([policy.name for policy in study.policies], np.repeat([at for at, _ in parts], sizes)),
        "replication": np.repeat([own.number for _, own in parts], sizes),
        "node": labels.take(rows.node),
        "arrives": rows.arrives,
        "outcome": _named([fate.name.lower() for fate in Fate], rows.fate),
        "day": pa.array(rows.day, mask=rows.day == NEVER),
        "leaves": pa.array(rows.leaves, mask=rows.leaves == NEVER),
        "giver": labels.take(pa.array(rows.giver, mask=rows.giver < 0)),
        "is_root": graph.is_root[rows.node],
    }
    if graph.attributes.group is not None:
        columns["group"] = _named(list(graph.attributes.groups), graph.attributes.group[rows.node])
    return pa.table(columns, metadata={"pathpack_log_version": str(FORMAT_VERSION)})


def _named(names: list[str], places: np.ndarray) -> Any:
    return pa.array(names, pa.string()).take(pa.array(places, mask=places < 0))
