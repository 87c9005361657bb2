import bz2
import gzip
import io
import lzma
import random
import tarfile
import zipfile

import pytest

import pathpack_dist as pp
from pathpack_dist.formats import source
from pathpack_dist.formats.tables import table
from tests.formats.helpers import arcs_of, read_arcs

PLAIN, WEIGHTED = {(1, 2): None, (2, 3): None}, {(1, 2): 1.5, (2, 3): 2.0}


def zipped(data, *names):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names or ["graph.txt", "__MACOSX/._graph.txt"]:
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as archive:
        for name in ("g/README.g", "g/out.g", "g/ent.g"):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("1 2\n2 3", PLAIN),
        ("  1 \t 2 \r\n\r\n% note\n2\t3\n# end", PLAIN),
        ("1\t2\n2 3\n", PLAIN),
        ("1,2\r2,3\r", PLAIN),
        ("sep=;\n1;2;;\n;;;\n2;3;;\n", PLAIN),
        ("Giver, Taker\n1, 2\n2, 3\n", PLAIN),
        ("Trades in May,\n,\nfrom,to\n1,2\n2,3\n", PLAIN),
        ("My graph\nsource target\n1 2\n2 3\n", PLAIN),
        ("target,source\n2,1\n3,2\n", PLAIN),
        (",a,b\n0,1,2\n1,2,3\n", PLAIN),
        ("1,,2\n2,,3\n", PLAIN),
        ("1,2,friend\n2,3,foe\n", PLAIN),
        ("u;v;w\n1;2;1,5\n2;3;2\n", WEIGHTED),
        ("1 2 1,5\n2 3 2,0\n", WEIGHTED),
        ('"1","2","1,5"\n"2","3","2"\n', WEIGHTED),
        ("time,source,target,note,weight\n9,1,2,x,1.5\n8,2,3,,2\n", WEIGHTED),
        ('1,2,"1,234.5"\n2,3,-2e3\n', {(1, 2): 1234.5, (2, 3): -2000.0}),
        ("007 7\n7 NA\n", {("007", "7"): None, ("7", "NA"): None}),
        ("0 0x1F\n0 +1\n", {("0", "0x1F"): None, ("0", "+1"): None}),
        ("0 -0\n0 1\n", {("0", "-0"): None, ("0", "1"): None}),
        ("-5 9007199254740993\n", {(-5, 9007199254740993): None}),
        ("18446744073709551615 1\n", {(2**64 - 1, 1): None}),
        ("a#1 b#\nb# c\n", {("a#1", "b#"): None, ("b#", "c"): None}),
        ('"New York" "a ""b"""\n"a ""b""" c\n', {("New York", 'a "b"'): None, ('a "b"', "c"): None}),
        ("New York\tSan Jose\nSan Jose\tRome\n", {("New York", "San Jose"): None, ("San Jose", "Rome"): None}),
        ("Doe, J;Roe, K\nRoe, K;Poe\n", {("Doe, J", "Roe, K"): None, ("Roe, K", "Poe"): None}),
        (b"# caf\xe9\n1 2\n2 3\n", PLAIN),
    ],
)
def test_edge_lists_as_people_save_them(write, text, arcs):
    assert read_arcs(write("graph.txt", text)) == arcs


@pytest.mark.parametrize(
    ("text", "message", "options", "arcs"),
    [
        ("giver,taker\na,b\nb,c\n", "line 1: .*--header or --no-header", {"header": True}, {("a", "b"), ("b", "c")}),
        ("x,y\na,b\n", "line 1: .*--no-header", {"header": False}, {("x", "y"), ("a", "b")}),
        (
            "source target\na source\n",
            "line 1: .*--no-header",
            {"header": False},
            {("source", "target"), ("a", "source")},
        ),
        ("A title of words\n1 2\n2 3\n", "line 1: .*--skip-lines", {"skip_lines": 1}, set(PLAIN)),
        (b"a b\nb caf\xe9\n", "line 2: .*--encoding", {"encoding": "cp1252"}, {("a", "b"), ("b", "caf\xe9")}),
        ('1,2,"1,234"\n', "line 1: .*--decimal", {"decimal": "point"}, {(1, 2)}),
        ("1 2 1\n2 3 oops\n", "line 2: the weight 'oops' .*--weight none", {"weight": "none"}, set(PLAIN)),
        ("1:2\n2:3\n", "line 1: expected 2 fields", {"delimiter": ":"}, set(PLAIN)),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(write, text, message, options, arcs):
    path = write("graph.txt", text)
    with pytest.raises(pp.InputError, match=f"graph.txt, {message}"):
        read_arcs(path)
    assert set(read_arcs(path, **options)) == arcs


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("# nothing\n", "no arcs"),
        ("source,target\n", "no arcs"),
        ("1 2\n\n# note\n3\n4 5\n", "line 4: expected 2 fields, found 1"),
        ("1 2\n2 3 4\n4 5\n", "line 2: expected 2 fields, found 3"),
        ("1,2\n,3\n4,5\n", "line 2: the source is empty"),
        ('1,2\n"3,4\n5,6\n', "line 2: a quote is not closed"),
        ("1 2 1\n2 3 nan\n", "line 2: .*not a finite number"),
        ("1,2,-inf\n", "line 1: .*not a finite number"),
        ("1,2,1e999\n", "line 1: .*not a finite number"),
        ("1,2,3\n2,3,\n3,4,5\n", "line 2: the weight is missing"),
        ("a #b\n#b c\n", "line 2: .*double quotes"),
        ("# Nodes: 3 Edges: 5\n1 2\n2 3\n", "line 1: the header promises 5 arcs"),
        ("% asym unweighted\n% 2 2 2\n1 2\n2 3\n", "line 2: the header promises 2 nodes"),
        ("% bip unweighted\n1 1\n", "bipartite"),
        (gzip.compress(b"1 2\n" * 999, mtime=0)[:-9], "truncated"),
        (bz2.compress(b"1 2\n" * 999)[:-9], "truncated"),
        (lzma.compress(b"1 2\n" * 999)[:-9], "truncated"),
        (zipped(b"1 2\n")[:-30], "truncated"),
        (zipped(b"1 2\n", "a.txt", "b.txt"), "holds 2 files"),
        (zipped(b"", "[Content_Types].xml"), "save the sheet as CSV"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not"),
        ("1 2\n2 3\n".encode("utf-16")[:-1], "truncated"),
        ("1 2\n" + "x" * (table.MAX_LINE_BYTES + 1), "line 2: the line is longer"),
    ],
)
def test_bad_files_are_named_with_their_line(write, content, message):
    with pytest.raises(pp.InputError, match=f"graph.txt.*{message}"):
        read_arcs(write("graph.txt", content))


def test_a_decompression_bomb_is_refused(write, monkeypatch):
    monkeypatch.setattr(source, "ANY_RATIO_BYTES", 10**6)
    with pytest.raises(pp.InputError, match="expands past the limit"):
        read_arcs(write("graph.gz", gzip.compress(b"1 2\n" * 10**6)))


def test_labels_that_look_alike_stay_apart_and_are_pointed_out(write):
    instance = pp.read(write("graph.csv", "r,Ann Lee\nr,Ann\xa0Lee\n"), ["r"])
    assert (
        instance.num_nodes == 3
        and "'Ann Lee' and 'Ann\\xa0Lee' look alike, but are separate nodes" in instance.notes[-1]
    )


def test_columns_can_be_chosen(write):
    path = write("graph.csv", "a,b,c,d\n1,9,2,0.5\n")
    assert read_arcs(path, source="c", target=1, weight="4") == {(2, 1): 0.5}
    with pytest.raises(pp.InputError, match="no single source column 'z'; the columns are 'a', 'b'"):
        read_arcs(path, source="z")


@pytest.mark.parametrize(
    ("head", "options"), [("# Undirected graph\n", {}), ("% sym unweighted\n", {}), ("", {"undirected": True})]
)
def test_undirected_graphs(write, head, options):
    instance = pp.read(write("graph.txt", f"{head}1 2\n2 3\n"), [3], **options)
    assert set(arcs_of(instance)) == {(3, 2), (2, 1), (1, 2)}
    assert "undirected" in instance.notes[-1]


def test_clean_files_keep_the_fast_path(write, monkeypatch):
    monkeypatch.delattr(table, "tabulate")
    for text in ("# SNAP\r\n1\t2\r\n2\t3\r\n", "source,target\n1,2\n2,3\n", "1 2\n2 3\n"):
        assert read_arcs(write("graph.txt", text)) == PLAIN


@pytest.mark.parametrize(
    "text",
    [
        "1\n3\n",
        "\ufeff1\r\n\r\n# note\r\n 3 ",
        'root\n"1"\n"3"\n',
        "My roots;\nNode ID;\n1;\n;\n3;\n",
        "1\n3\n1\n".encode("utf-16"),
    ],
)
def test_roots_files_as_people_save_them(write, text):
    assert pp.read(write("graph.txt", "1 2\n3 4\n"), write("roots.txt", text)).roots == [1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n9\n", "line 2: root '9'"),
        ("01\n", "line 1: root '01'.*it has '1'"),
        ("nope\n1\n", "line 1"),
        ("1 3\n", "one label a line"),
        ("#\n", "no roots"),
    ],
)
def test_bad_roots_files(write, text, message):
    with pytest.raises(pp.InputError, match=f"roots.txt.*{message}"):
        pp.read(write("graph.txt", "1 2\n3 4\n"), write("roots.txt", text))


NAMES = [
    "NA",
    "007",
    "7",
    "null",
    "Zo\xeb",
    "a b",
    "x,y",
    "p;q",
    'say "hi"',
    "c#",
    "#tag",
    "%d",
    "=1+1",
    "1e5",
    " pad",
    "it's",
]


@pytest.mark.parametrize("seed", range(400))
def test_any_dialect_reads_back(write, seed):
    rng = random.Random(seed)
    labels = rng.choice([rng.sample(range(-5, 99), 8), [2**53 + step for step in range(8)], rng.sample(NAMES, 8)])
    pairs = [
        (labels[0], labels[1]),
        (labels[1], labels[2]),
        *(rng.sample(labels[1:], 2) for _ in range(rng.randint(0, 20))),
    ]
    weighted, delimiter, newline = (
        rng.random() < 0.5,
        rng.choice([" ", "  ", "\t", ",", ", ", ";"]),
        rng.choice(["\n", "\r\n"]),
    )
    arcs = {tuple(pair): rng.randint(-999, 9999) / 100 if weighted else None for pair in pairs}
    quote_all, comma = rng.random() < 0.3, delimiter == ";" and rng.random() < 0.7

    def cell(label):
        text = str(label)
        risky = quote_all or text[0] in "#% " or any(mark in text for mark in '",;' + " " * delimiter.startswith(" "))
        return '"' + text.replace('"', '""') + '"' if risky else text

    rows = [[*map(cell, pair), *[str(weight).replace(".", ".,"[comma])] * weighted] for pair, weight in arcs.items()]
    lines = [delimiter.join(row) for row in rows]
    if rng.random() < 0.5:
        header = delimiter.join([*rng.choice([["source", "target"], ["From", "To"]]), *["weight"] * weighted])
        lines = [*["Export of the whole network"] * rng.randint(0, 1), header, *lines]
    for _ in range(rng.randint(0, 3)):
        lines.insert(rng.randint(0, len(lines)), rng.choice(["", "# a note, with; marks", "% 1 2", "  "]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    pack = rng.choice([bytes, bytes, gzip.compress, bz2.compress, lzma.compress, zipped, tarred])
    graph = write("graph", pack((newline.join(lines) + rng.choice(["", newline])).encode(encoding)))
    roots = write("roots", pack((cell(labels[0]) + newline).encode(encoding)))
    instance = pp.read(graph, roots, encoding="cp1252" if encoding == "cp1252" else None)
    assert (arcs_of(instance), instance.roots) == (arcs, labels[:1])
