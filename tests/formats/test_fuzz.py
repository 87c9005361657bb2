"""Seeded mutations of a small file of each format: the only outcomes are a graph or an InputError.

PATHPACK_FUZZ=20000 tries that many mutants of each, in place of a few.
"""

import gzip
import io
import json
import os
import random
import re

import pyarrow as pa
import pytest
from pyarrow import feather, orc, parquet

import pathpack_dist as pp
from pathpack_dist.formats.results import read_record
from tests.formats.test_edgelist import tarred, zipped
from tests.formats.test_exports import GRAPHML, rezipped, workbook
from tests.formats.test_graph_files import SCHEMA_2, WMD, pool_xml
from tests.support import PROJECT

MUTANTS = int(os.environ.get("PATHPACK_FUZZ", 80))


def columnar(save):
    save(pa.table({"src": ["1", "2"], "dst": [2.0, 3.0], "w": [1, 2], "directed": [True, False]}), file := io.BytesIO())
    return file.getvalue()


SEEDS = {
    "snap.txt": "# Nodes: 4 Edges: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t4\n",
    "out.konect": "% sym dynamic\n% 3 3 3\n1 2 +1 5\n2 3 +1 6\n2 1 -1 7\n",
    "gephi.csv": 'sep=;\nTrades\nSource;Target;Type;Weight\n"a b";c;Undirected;1 200,5\nc;d;Directed;2\n',
    "r.txt": '"from" "to"\n"1" 1e+05 2.0\n"2" 2 3\n"3" 3 4\n',
    "ids.csv": "id,giver,taker,note\n1,11,12,x\n2,12,13,y\nid,giver,taker,note\n3,13,14,z\n",
    "words.txt": "a -> b\nb <- c\n#c d\nc -- d\n",
    "nx.txt": "a b {'weight': 1.5}\nb c {'weight': np.float64(-2), 'x': [1]}\nc d {}\n",
    "long.txt": "1 2 3 1\n2 3 4 5\n",
    "metis": "% m\n3 3 011 1\n1 2 5 3 6\n1 1 5 3 7\n1 1 6 2 7\n",
    "tgf": "1 a\n2 b\n#\n1 2\n",
    "matrix": ",a,b,c\na,0,1,0\nb,0,0,1\nc,0,0,0\n",
    "list": "1 2 3\n2 3\n3 1 2\n",
    "g.sif": "a\tpp\tb\tc\nb\tpd\tc\nlone\n",
    "g.gr": "c x\np min 4 2\nn 1 5\na 1 2 0 3 7\na 2 3 0 3 8\n",
    "g.net": '*Network x\n*Vertices 3\n1 "a b" 0.5\n2 c\n*Arcs 1\n1 2 1.5\n*Edgeslist\n2 3 1\n',
    "g.gml": 'graph [ directed 1 node [ id 0 label "a&#33;" ] node [ id 1 label "b" g [ x 1 ] ]\n'
    "edge [ source 0 target 1 weight 2.5 ] ]",
    "g.graphml": GRAPHML,
    "g.mtx": "%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 1.5\n3 2 -1\n",
    "new.wmd": WMD + "3,1,1.0\n1,2,2.0\n1,3,0.0\n",
    "old.wmd": "3,2\n1,Pair 1\n2,Pair 2\n3,Altruist 3\n2,0,1\n0,1,2\n",
    "pool.input": "2 1\n0 1 1\n-1 -1 -1\n1 1\n0 0 1\n-1 -1 -1\n",
    "pool.json": json.dumps({"schema": 2, "donors": SCHEMA_2, "recipients": [{"id": 1}]}),
    "pool.yaml": "donors:\n  1:\n    recipients: []\n    matches:\n    - {recipient_id: 2, score: 1}\n",
    "pool.xml": '<?xml version="1.0" encoding="utf-8"?>' + pool_xml(),
    "g.parquet": columnar(parquet.write_table),
    "g.arrow": columnar(feather.write_feather),
    "g.orc": columnar(orc.write_table),
    "g.jsonl": '{"from": 1, "to": 2, "x": {"y": [1]}}\n{"from": 2, "to": 3, "is_match": true, "day": "2026-01-01"}\n',
    "quoted.csv": 'u,v,note,compatible\n1,2,"two\nlines",yes\n2,3,"a \\"b\\"",yes\n3,4,,no\n',
    "donors.csv": "donor,own_recipient,recipient,score,dage,altruist\nD0,,R1,5,30,1\nD1,R1,R2,5,40,0\nD2,R2,,,50,0\n",
    "matrix.csv": ",R1,R2\nD0,5,\nD1,,0\nD2,1.5,NA\n",
    "matches.csv": "donor;recipient;score;crossmatch\nD0;R1;5;neg\nD1;R2;;pos\nD2;R1;1,5;neg\n",
    "pairs": "Pairs\ndonor,recipient,age\nD0,,30\nD1,R1,\nD2,R2,50\n",
    "forbid": 'Failed\ntarget,source,why\n2,1,"a, b"\n# note\n3,2\n',
    "exclude": "id;reason\n2;ill\n3\n",
    "g.xlsx": workbook(edges=[["from", "to", "w"], [1, 2, 1.5], ["a", 3, 2]]),
    "g.gz": gzip.compress(b"1 2\n2 3\n", mtime=0),
    "g.zip": zipped(b"1 2\n2 3\n"),
    "g.tar": tarred(b"1 2\n2 3\n"),
    "roots": 'Roots\nnode\n"1";\n# note\n2.0\n',
    "prices.csv": "node,price\r\n1,0.5\r\n'2,1e-3\r\n",
    **{name: (PROJECT / "tests/releases/1" / name).read_bytes() for name in ("result.json", "result.csv")},
    "result-3.json": (PROJECT / "tests/releases/3/result.json").read_bytes(),
}
TOKENS = [
    *(token.encode() for token in "\n\r\t ,;|\"'#%*-+.:0129e[]{}<>&\\\x00\x1c\x85\xa0\xb2\u0663\u2028\ufeff"),
    *(word.encode() for word in ["nan", "1e999", "-1", "9" * 19, "9" * 25, "9" * 5000, "source", "null", '""', "\n\n"]),
    b"\xff",
]
OPTIONS = [{"header": True}, {"header": False}, {"skip_lines": 1}, {"transpose": True}, {"delimiter": "]"}]
OPTIONS += [{"weight": "cost"}, {"weight": 1}, {"source": 2}, {"node_label": "name"}, {"encoding": "cp1252"}]
OPTIONS += [{"match": 3}, {"match": "none"}, {"format": "jsonl"}, {"format": "orc"}]
OPTIONS += [{"format": name} for name in ("edges", "sif", "gml", "pajek", "dimacs", "input", "xlsx", "wmd", "xml")]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        pieces = re.findall(rng.choice([rb"(?s).", rb"(?s)\w+|.", rb"[^\n]*\n?"]), data) or [b""]
        at, other = rng.randrange(len(pieces)), rng.choice(pieces)
        pieces[at] = rng.choice([b"", other, pieces[at] + other, rng.choice(TOKENS), pieces[at] + rng.choice(TOKENS)])
        data = b"".join(pieces[: at if rng.random() < 0.05 else None])
    return data


@pytest.mark.timeout(60 + MUTANTS / 10)
@pytest.mark.parametrize("name", SEEDS)
def test_a_mutant_is_read_or_refused(write, name):
    rng, graph, seed = random.Random(name), write("graph", "1 2\n2 3\n"), SEEDS[name]
    seed, refused = seed.encode() if isinstance(seed, str) else seed, 0
    for _ in range(MUTANTS):
        is_sheet = name == "g.xlsx" and rng.random() < 0.7
        path = write(name, rezipped(seed, lambda xml: mutated(xml, rng)) if is_sheet else mutated(seed, rng))
        options = rng.choice(OPTIONS) if rng.random() < 0.25 else {}
        try:
            if name.startswith("result"):
                assert isinstance(read_record(path)["paths"], list)
            elif name.startswith("prices"):
                assert pp.prove_bound(pp.read(graph, [1]), path) >= 3
            elif name in ("forbid", "exclude"):
                assert pp.verify(pp.read(graph, [1]), [], **{name: path}) == 0
            elif name in ("pairs", "matrix.csv", "matches.csv"):
                files = {own: path if own == name else write(own, SEEDS[own]) for own in ("pairs", "matches.csv")}
                assert pp.read(
                    files["matches.csv"] if name == "pairs" else path, pairs=files["pairs"], **options
                ).num_nodes
            else:
                instance = pp.read(graph, path) if name == "roots" else pp.read(path, root_fraction=0.6, **options)
                assert 0 < instance.num_roots <= instance.num_nodes
        except pp.InputError as error:
            refused += 1
            assert "\n" not in str(error)
        except Exception as error:
            error.add_note(f"{options} {path.read_bytes()[:600]!r}")
            raise
    assert refused
