import json

import networkx as nx
import pyarrow as pa
import pytest
import yaml
from pyarrow import feather, parquet

import pathpack_dist as pp
from tests.formats.helpers import arcs_of, read_arcs

MTX = "%%MatrixMarket matrix coordinate "
WMD = "# NUMBER ALTERNATIVES: 3\n# NUMBER EDGES: 3\n" + "".join(
    f"# ALTERNATIVE NAME {number}: {name}\n" for number, name in enumerate(["Pair 1", "Pair 2", "Alturist 3"], 1)
)
# Recipient 1 has two donors, recipient 2 has none, and the altruist's id is also a recipient's.
DONORS = {"1": ([], {"1": 5}), "10": (["1"], {"2": 3}), "11": (["1"], {"2": 8, "007": 1})}


def pool(paired, matches, recipient):
    return {
        donor: {paired: own, matches: [{recipient: to, "score": score} for to, score in gifts.items()]}
        for donor, (own, gifts) in DONORS.items()
    }


def pool_xml():
    def entry(donor, own, gifts):
        matches = "".join(
            f"<match><recipient>{to}</recipient><score>{score}</score></match>" for to, score in gifts.items()
        )
        sources = "".join(f"<source>{recipient}</source>" for recipient in own)
        return f'<entry donor_id="{donor}"><sources>{sources}</sources><matches>{matches}</matches></entry>'

    return f"<data>{''.join(entry(donor, *rest) for donor, rest in DONORS.items())}</data>"


SCHEMA_2 = pool("paired_recipients", "outgoing_transplants", "recipient")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("pool.json", json.dumps({"data": pool("sources", "matches", "recipient")})),
        ("pool", json.dumps({"schema": 2, "donors": SCHEMA_2})),
        ("pool.json", json.dumps({"schema": 2, "donors": [{"id": key, **donor} for key, donor in SCHEMA_2.items()]})),
        ("pool.yaml", yaml.safe_dump({"schema": 1, "donors": pool("recipients", "matches", "recipient_id")})),
        ("pool.xml", pool_xml()),
    ],
)
def test_kep_solver_pools_name_who_gives_to_whom(write, name, text):
    instance = pp.read(write(name, text))
    assert arcs_of(instance) == {("altruist:1", "1"): 5, ("1", "2"): 8, ("1", "007"): 1}
    result = pp.solve(instance, objective="weight")
    assert result.transplants == [{"donor": "1", "recipient": "1"}, {"donor": "11", "recipient": "2"}]


def test_both_preflib_dialects_and_the_dat_file(write):
    expected = {(3, 1): 1, (1, 2): 2}
    assert arcs_of(pp.read(write("new.wmd", WMD + "3,1,1.0\n1,2,2.0\n1,3,0.0\n"))) == expected
    assert (
        arcs_of(pp.read(write("old.wmd", "3,3\n1,Pair 1\n2,Pair 2\n3,Altruist 3\n2,0,1\n0,1,2\n0,2,0\n"))) == expected
    )
    write("flagged.dat", "Pair,Altruist\n1,0\n2,0\n3,1\n")
    assert arcs_of(pp.read(write("flagged.wmd", "3,2\n1,A\n2,B\n3,C\n2,0,1\n0,1,2\n"))) == expected


def test_kidney_solver(write):
    path = write("pool.input", "2\t1\n0\t1\t0.5\n-1\t-1\t-1\n")
    assert (alone := pp.read(path)).num_roots == 0 and ".ndds file is missing" in alone.notes[-1]
    with pytest.raises(pp.InputError, match="one is missing"):
        pp.read(write("other.ndds", "1 1\n0 0 2\n-1 -1 -1"))
    write("pool.ndds", "1 1\n0 0 2\n-1 -1 -1")
    assert arcs_of(pp.read(path)) == {("altruist:0", "0"): 2, ("0", "1"): 0.5}
    with pytest.raises(pp.InputError, match="truncated"):
        pp.read(write("pool.input", "2\t1\n0\t1\t0.5\n"))


def test_matrix_market(write):
    instance = pp.read(write("m.mtx", MTX + "real symmetric\n% note\n4 4 2\n2 1 1.5\n3 2 -1\n"), [1])
    assert (arcs_of(instance), instance.num_nodes) == ({(1, 2): 1.5, (2, 3): -1, (3, 2): -1}, 4)
    assert arcs_of(pp.read(write("m", MTX + "integer skew-symmetric\n2 2 1\n2 1 3\n"), [1])) == {(1, 2): -3}


@pytest.mark.parametrize("save", [parquet.write_table, feather.write_feather])
def test_parquet_and_arrow(tmp_path, save):
    save(
        pa.table({"src": pa.array(["007", "7"]).dictionary_encode(), "dst": ["7", "NA"], "w": [1, 2]}),
        tmp_path / "graph",
    )
    assert read_arcs(tmp_path / "graph") == {("007", "7"): 1, ("7", "NA"): 2}
    assert read_arcs(f"file://{tmp_path}/graph", weight="none") == {("007", "7"): None, ("7", "NA"): None}
    (tmp_path / "graph").write_bytes((tmp_path / "graph").read_bytes()[:-20])
    with pytest.raises(pp.InputError, match="truncated"):
        read_arcs(tmp_path / "graph")


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
def test_graphml_as_networkx_writes_it(tmp_path, kind):
    graph = kind([("r", "a b", {"weight": 2}), ("a b", "\xe9", {"weight": 0.5})])
    graph.add_node("alone")
    nx.write_graphml(graph, tmp_path / "g.graphml")
    instance = pp.read(tmp_path / "g.graphml", ["r"])
    assert (arcs_of(instance), instance.num_nodes) == (arcs_of(pp.Instance.from_networkx(graph, ["r"])), 4)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.mtx", MTX + "pattern general\n3 3 2\n1 2\n", "line 2: the header promises 2 entries"),
        ("m.mtx", MTX + "pattern general\n3 3 1\n1 4\n", "line 3: '4' is not a node number from 1 to 3"),
        ("m.mtx", MTX + "pattern general\n3 4 0\n", "square"),
        ("m.mtx", MTX + "complex general\n3 3 0\n", "line 1"),
        ("p.wmd", WMD + "3,1,1.0\n", "promises 3 arcs"),
        ("p.wmd", "3,1\n1,Pair 1\n", "promises 3 names"),
        ("p.wmd", "2,1\n1,Pair 1\n2,Pair 2\n0,1,1\n", None),
        ("p.json", '{"data": {"1": ', "line 1: the JSON is truncated"),
        ("p.json", '{"data": {"1": {"matches": [{"recipient": 2, "score": NaN}]}}}', "donor 1: .*not a finite number"),
        ("p.json", '{"data": {"1": {}, "1": {}}}', "occurs twice"),
        ("p.json", '{"data": {"1": {"sources": [1, 2]}}}', "paired with 2 recipients"),
        ("p.json", "[1]", "not a kep_solver pool"),
        ("p.json", "[" * 100 + "]" * 100, "nested"),
        ("p.json", "[" * 10**5, "nested"),
        ("p.yaml", "donors: !!python/object/apply:os.getpid []", "line 1: YAML tags"),
        ("p.yaml", "a: &a [1]\ndonors: *a", "line 2: YAML tags and aliases"),
        ("p.yaml", "[" * 70 + "]" * 70, "nested"),
        ("p.xml", '<!DOCTYPE data [<!ENTITY a "aaa">]><data>&a;</data>', "entities are never expanded"),
        ("p.xml", "<a>" * 10**4, "nested"),
        ("p.xml", "<data>\n<entry>", "line 2: the XML is truncated"),
    ],
)
def test_bad_files(write, name, text, message):
    with pytest.raises(pp.InputError, match=f"{name}.*{message}" if message else "no altruist"):
        pp.solve(pp.read(write(name, text)))


@pytest.mark.parametrize(
    ("name", "nodes", "arcs"),
    [
        ("formats/GD01_b.mtx.gz", 18, 37),
        ("formats/Ragusa16.mtx.gz", 24, 81),
        ("formats/chesapeake.mtx.gz", 39, 340),
        ("formats/out.foodweb-baydry.gz", 128, 2137),
        ("formats/soc-sign-bitcoinotc.csv.gz", 5881, 35592),
        ("snap/soc-Slashdot0811.txt.gz", 77360, 905468),
    ],
)
def test_real_files_have_their_published_counts(data, name, nodes, arcs):
    instance = pp.read(data / name, root_fraction=0.2)
    assert (instance.num_nodes, instance.num_arcs + sum(instance.dropped.values())) == (nodes, arcs)


@pytest.mark.parametrize(
    "names",
    [
        ["kep_solver/test5.json", "kep_solver/test5.xml", "kep_solver/test5.yaml"],
        ["kep_solver/test7.json", "kep_solver/test7.yaml"],
        ["preflib/00036-00000021.wmd", "preflib_old/00036-00000021.wmd"],
    ],
)
def test_a_real_pool_is_the_same_in_every_format(data, names):
    first, *others = (arcs_of(pp.read(data / "kidney" / name)) for name in names)
    assert first and all(other == first for other in others)
