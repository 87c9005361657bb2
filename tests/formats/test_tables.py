"""Flags, awkward cells, JSON Lines and ORC; and the collected tables."""

import io
import re
import uuid

import pyarrow as pa
import pytest
from pyarrow import feather, orc, parquet

import pathpack_dist as pp
from pathpack_dist.formats.tables import typed
from tests.formats.helpers import every_arc
from tests.support import rows_of

WORDS = {("a", "b"), ("b", "c")}


def saved(save, **columns):
    save(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        ("compatible", "True", "False"),
        ("is_match", "1", "0"),
        ("Match?", "x", ""),
        ("ABO compatible", "WAHR", "FALSCH"),
        ("incompatible", "no", "YES"),
        ("forbidden", "", "y"),
        ("virtual crossmatch", "Negative", "Positive"),
        ("positive_xm", "0.0", "1.0"),
        ("outcome", "compatible", "incompatible"),
    ],
)
def test_a_column_that_says_what_is_a_match_is_obeyed(write, caplog, name, yes, no):
    path = write("g.csv", f"from,to,{name},cost\na,b,{yes},1\nr,a,{no},\nb,c,{yes},2\n")
    assert every_arc(path) == {("a", "b"): 1, ("b", "c"): 2} and not caplog.text
    assert len(every_arc(path, match="none", weight="none")) == 3
    instance = pp.read(path, ["r", "a"])  # r has no match, and is a node all the same
    assert f"column 3 ({name}) says whether a row is a match: 1 of 3 are not" in instance.notes


def test_flags_in_other_places(write):
    ends = {"u": ["a", "b", "a", "c"], "v": ["b", "c", "c", "a"]}
    table = saved(parquet.write_table, abo_compatible=[True, True, False, True], **ends, feasible=[1, 1, 1, 0])
    assert every_arc(write("g", table)) == dict.fromkeys(WORDS)
    assert pp.Instance.from_arrow(pa.table({**ends, "n": [2, 1, 0, -1]}), ["a"], match="n").num_arcs == 2
    assert set(every_arc(write("g", "u,v,directed,match\n1,2,0,1\n2,3,0,0\n"))) == {(1, 2), (2, 1)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,v,compatible\n1,2,yes\n2,3,maybe\n", "line 3: .*'maybe' is neither"),
        ("u,v,compatible\n1,2,yes\n2,3,\n3,4,no\n", "line 3: .*blank"),
        ("u,v,compatible\n1,2,yes\n2,3,yes\n1,2,no\n", "line 4: .*line 2 has the same ends"),
        ("4 3 3\n1 2\n2 3\n3 4\n", "line 1: .*--skip-lines 1"),
        ('{"u": 1, "v": 2}\n{"u": 2, "v": \n', "line 2: the JSON is truncated"),
        ('{"u": 1, "v": 2}\n{"u": "a", "v": 3}\n', "line 2: 'u' is a string here"),
        ('{"u": 1, "v": 2}\n{"u": 2, "v": 3}\nnull\n', "line 3: .*one whole object"),
        ('{"u": 1, "v": 2}\n{"u": 2}\n', "line 2: the target is missing"),
        ('{"u": 1, "v": 2}\n{"u": 2, "v": 3, "x": ' + "[" * 10**5 + "\n", "line 2: it is nested"),
        ("".join(f'{{"u": 1, "k{number}": 2}}\n' for number in range(20_000)), "20,001 columns"),
        (saved(orc.write_table, u=[1], v=[2]).replace(b"\x0a", b"\x0b"), "ORC file is truncated or damaged"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(pp.InputError, match=f"graph.*{message}"):
        every_arc(write("graph", text))


@pytest.mark.parametrize(
    "text",
    [
        "u,v,crossmatch\n1,2,True\n",
        "1,2,true\n2,3,false\n",
        "from,to,compatible\n1,2,\n",
        "u,v,match\n1,2,0.5\n2,3,0\n",
    ],
)
def test_a_column_that_may_say_so_is_warned_of(write, caplog, text):
    every_arc(write("graph", text))
    assert "--match 3 or --match none" in caplog.text


def test_a_table_too_large_to_hold_is_refused_before_it_is_read(write, monkeypatch):
    monkeypatch.setattr(typed, "ANY_RATIO_BYTES", 10)
    monkeypatch.setattr("pathpack_dist.model.memory.available_memory", lambda: 10)
    monkeypatch.setattr("pathpack_dist.model.memory._NOT_WORTH_ASKING", 0)
    for content in (saved(orc.write_table, u=[1], v=[2]), '{"u": 1, "v": 2}\n'):
        with pytest.raises(pp.InputError, match="needs about"):
            every_arc(write("graph", content))


@pytest.mark.parametrize(
    "content",
    [
        'source,target,note\na,b,"two\n\n# lines, here"\nb,c,x\n',
        '"Source\r\nID";"Target\r\nID"\r\na;b\r\nb;c\r\n',
        'source target note\na b "one\ntwo three"\nb c ""\n',
        'source,target,note\na,b,"5\\", tall"\nb,c,"\\"x\\"\n\\\\"\n',
        'source,target,note\na,b,"C:\\"\nb,c,"say ""hi"""\n',
        'source,target,note\na,b,he is "5\nb,c,tall"\n',
        '\ufeff{"target": "b", "source": "a", "x": {"y": 1}}\r\n\r\n{"source": "b", "target": "c"}',
        saved(orc.write_table, to=["b", "c"], origin=["a", "b"]),
        saved(parquet.write_table, u=[b"a", b"b"], v=pa.array(["b", "c"]).dictionary_encode()),
        saved(
            feather.write_feather,
            u=pa.DictionaryArray.from_arrays([1, 0], pa.array(["b", "a"], pa.string_view())),
            v=pa.array(["b", "c"], pa.string_view()),
        ),
    ],
)
def test_cells(write, caplog, content):
    assert set(every_arc(write("graph", content))) == WORDS and not caplog.text


def test_labels_come_through_whole(write):
    assert set(every_arc(write("g", 'source,target\n"a\nb","c \\"d\\" \\\\"\n'))) == {("a\nb", 'c "d" \\')}
    assert set(every_arc(write("g", '{"u": "2026-01-01", "v": "7"}\n'))) == {("2026-01-01", "7")}
    one, other = uuid.uuid5(uuid.NAMESPACE_OID, "1"), uuid.uuid5(uuid.NAMESPACE_OID, "2")
    ends = {"u": pa.array([one.bytes], pa.uuid()), "v": pa.array([other.bytes], pa.binary(16))}
    assert set(every_arc(write("g", saved(parquet.write_table, **ends)))) == {(str(one), str(other))}


def test_lines_keep_their_numbers_and_stray_quotes_are_warned_of(write, caplog):
    with pytest.raises(pp.InputError, match="line 5: the target is empty"):
        every_arc(write("g", 'source,target,note\na,b,"1\n2\n3"\nb,,x\n'))
    every_arc(write("g", 'source,target,note\na,b,"5 inch\nb,c,x\nc,d,6"\n'))
    assert "line 2: a quoted cell runs on over 2 line(s)" in caplog.text


def test_every_collected_table_has_its_outcome(data, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(data / "tables")
    for row in rows_of("expected.tsv"):
        status, _, err = cli("solve", *row["arguments"].split(), "--quiet", "-o", tmp_path / "r.json")
        assert status == 2 * (row["outcome"] == "refuse"), (row, err)
        assert bool(re.match("pathpack: warning: ", err)) == (row["outcome"] == "warn"), (row, err)
        if row["outcome"] == "read":
            result = pp.Result.load(tmp_path / "r.json")
            assert [" ".join(map(str, own)) for own in result.paths + result.cycles] == [row["plan"]], row
