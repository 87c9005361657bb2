"""A pool is the same in a table as in JSON, and one that contradicts itself says so."""

import json
import random
import re

import pandas as pd
import pytest

import pathpack_dist as pp
from pathpack_dist.instance import in_memory
from tests.formats.helpers import arcs_of
from tests.formats.test_exports import workbook

PAIRS = "donor,recipient\nD0,\nD1,R1\nD2,R2\n"
MATCHES = "donor,recipient,score\nD0,R1,5\nD1,R2,4\n"
CHAIN = {("altruist:D0", "R1"): 5, ("R1", "R2"): 4}


def facts(instance):
    graph = in_memory(instance)
    donors, label = graph.donors, graph.labels.values
    people = sorted(zip(donors.id, label[donors.node], donors.age, strict=True))
    matches = sorted(zip(donors.id[donors.giver], label[donors.head], donors.score, strict=True))
    return arcs_of(instance), instance.roots, label.tolist(), graph.donor.tolist(), people, matches


@pytest.mark.parametrize("seed", range(8))
def test_every_form_is_the_pool_that_the_json_is(write, tmp_path, caplog, seed):
    """With ids that are numbers, donors and recipients share them, and pandas writes some as floats."""
    rng, (donor, recipient) = random.Random(seed), [(int, int), ("D{}".format, "R{}".format)][seed % 2]
    own = {donor(n): recipient(n % 7 + 1) if n > 2 else None for n in rng.sample(range(1, 14), 13)}
    ages = {name: rng.randint(20, 70) for name in own}
    rows = [(name, recipient(n), rng.randint(1, 4) / 2) for name in own for n in range(1, 8) if rng.random() < 0.3]
    document = {
        name: {
            "sources": [own[name]] * (own[name] is not None),
            "dage": ages[name],
            "matches": [{"recipient": row[1], "score": row[2]} for row in rows if row[0] == name],
        }
        for name in own
    }
    expected = facts(pp.read(write("pool.json", json.dumps({"data": document}))))
    pairs = pd.DataFrame({"donor": list(own), "recipient": list(own.values()), "donor_age": list(ages.values())})
    matches = pd.DataFrame(rows, columns=["donor", "recipient", "score"])
    one = pairs.rename(columns={"recipient": "paired_recipient"}).merge(matches, "left")
    matrix = matches.pivot(index="donor", columns="recipient", values="score").rename(columns=str)

    suffix = ["csv", "parquet", "xlsx", "jsonl"][seed // 2]

    def file(name, frame):
        if suffix == "jsonl":
            return write(f"{name}.jsonl", frame.to_json(orient="records", lines=True))
        getattr(frame, f"to_{suffix}".replace("xlsx", "excel"))(tmp_path / f"{name}.{suffix}", index=False)
        return tmp_path / f"{name}.{suffix}"

    assert facts(pp.read(file("one", one))) == expected
    for form in (matches, matrix.reset_index(), matrix.T.rename(columns=str).reset_index()):
        assert facts(pp.read(file("matches", form), pairs=file("pairs", pairs))) == expected
    for form in (matches, matrix):
        assert facts(pp.Instance.from_dataframe(form, pairs=pairs)) == expected
    assert facts(pp.Instance.from_dataframe(matches, pairs=own))[0] == expected[0] and not caplog.text


@pytest.mark.parametrize(
    ("matches", "pairs"),
    [
        (MATCHES, "Pairs in May;;\nPatient ID;Blood group;Donor ID\nNA;O;D0\nR1;A;D1\nR2;B;D2\n"),
        (MATCHES, "D0\nD1 R1\nD2 R2\n"),
        ("D0 R1 5\nD1 R2 4\n", [("D0", None), ("D1", "R1"), ("D2", "R2")]),
        ("recipient,donor,compatible,score\nR1,D0,yes,5\nR2,D0,no,\nR2,D1,yes,4\n", PAIRS),
        ("donor,recipient,matched_recipient,score\nD0,NDD,R1,5\nD1,R1,R2,4\n", None),
        ("Scores\n\nDonor;R1;R2\nD0;5,0;-\nD1;;4\nD2\n", PAIRS),
        ("R2,donor,R1,Remarks\n,D0,5,checked\n4,D1,,\n", PAIRS),
        ('"R1" "R2"\n"D0" 5 NA\n"D1" NA 4\n', PAIRS),
        ("\tD0\tD1\nR1\t5\t\nR2\t\t4\n", PAIRS),
    ],
)
def test_as_programmes_keep_them(write, caplog, matches, pairs):
    pairs = write("pairs", pairs) if isinstance(pairs, str) else pairs
    assert arcs_of(pp.read(write("matches", matches), pairs=pairs)) == CHAIN and not caplog.text


def test_one_workbook_may_hold_it_all(write):
    sheets = {"Pairs": PAIRS, "Matches": MATCHES, "Forbidden": "donor,recipient\nD1,R2"}
    book = write("b.xlsx", workbook(**{name: [x.split(",") for x in text.split()] for name, text in sheets.items()}))
    instance = pp.read(book, pairs=book)
    assert arcs_of(instance) == CHAIN and pp.solve(instance, forbid=book).paths == [["altruist:D0", "R1"]]


def test_a_pool_with_no_scores(write):
    pool = pp.read(write("m", ",R1,R2\nD0,yes,no\nD1,no,yes\n"), pairs=write("p", PAIRS))
    assert arcs_of(pool) == dict.fromkeys(CHAIN) and pp.solve(pool, forbid=[("D1", "R2")]).weights is None
    with pytest.raises(pp.InputError, match="has no scores"):
        pp.solve(pool, rank="uk")


def test_a_zero_is_no_match_in_a_matrix_that_has_no_other_way_to_say_so(write, caplog):
    pairs, full = write("p", PAIRS), write("full", ",R1,R2\nD0,5,0\nD1,,4\n")
    assert arcs_of(pp.read(full, pairs=pairs)) == CHAIN and "--match none" in caplog.text
    for instance in (
        pp.read(full, pairs=pairs, match="none"),
        pp.read(write("m", ",R1,R2\nD0,5,0\nD1,,\n"), pairs=pairs),
    ):
        assert arcs_of(instance)["altruist:D0", "R2"] == 0


def entry(**fields):
    return json.dumps({"data": {"1": fields, "2": {"sources": [2], "matches": [{"recipient": 1, "score": 1}]}}})


@pytest.mark.parametrize(
    ("matches", "pairs", "message"),
    [
        (MATCHES, PAIRS + "D1,R2\n", "pairs, line 5: donor D1 is paired with R2 here, but with R1 at line 3"),
        (MATCHES, "donor,recipient,altruist\nD0,,no\n", "pairs, line 2: donor D0 is said to be no altruist"),
        (MATCHES, "donor,blood\nD0,A\n", "pairs: .*needs the columns donor and recipient"),
        (MATCHES + "d2,R1,1\n", PAIRS, "matches, line 4: the donor 'd2' is not among the pairs; they have 'D2'"),
        (MATCHES + ",R1,1\n", PAIRS, "line 4: the donor is missing"),
        (MATCHES + "D2,R1,\n", PAIRS, "line 4: the weight is missing"),
        (MATCHES + "D2,altruist:D0,1\n", PAIRS, "stands for an altruist"),
        ("donor,own recipient,recipient\nD1,R1,R2\nD1,,R3\n", None, "line 3: donor D1 is paired with nobody here"),
        ("donor,own recipient,recipient\nD1,R2,R1\n", PAIRS, "donor D1 is paired with R2 here, but with R1 in the"),
        ("donor,own recipient,recipient,dage\nD1,R1,R2,30\nD1,R1,R3,31\n", None, "line 3: donor D1 is 31 here"),
        (",R1,R2\nD0,5,\nD0,,4\n", PAIRS, "line 3: D0 also has line 2"),
        ("donor,own recipient,recipient,score\nD1,R1,R2,3\nTotal,,,3\n", None, "line 3: 'Total' looks like"),
        (",R1,R2,Total\nD0,5,,5\n", PAIRS, "'Total' looks like"),
        (",r1,r2\nD0,5,\n", PAIRS, "the recipient 'r1' is not among the pairs; they have 'R1'"),
        ("donor,score,x\nD0,5,1\nD1,4,2\n", PAIRS, "most of its recipients are not among the pairs"),
        (MATCHES, PAIRS + "```\n", "line 5: '```' is no donor's id"),
        (",R1,R1\nD0,5,\n", PAIRS, "two columns for R1"),
        (",R1,R2\nD0,5,\nD1,,?\n", PAIRS, "line 3: under R2, the weight '.' is not a number"),
        (",R1,R2\nD0,5,\nD1,,4\n", None, "give --pairs"),
        (",R1,R2" + ",R2" * 16_384 + "\nD0,5\n", PAIRS, "past the limit"),
        (entry(sources=[1]), PAIRS, "--pairs is for tables"),
        (entry(altruistic=False), None, "donor 1 is said to be no altruist"),
        (entry(sources=[1], Matches=[]), None, "donor 1 has the key 'Matches'"),
        ('{"data": {"1": {}, "1.0": {}}}', None, "donor 1 is listed twice"),
    ],
)
def test_a_contradiction_is_refused(write, matches, pairs, message):
    with pytest.raises(pp.InputError, match=message):
        pp.read(write("matches", matches), pairs=pairs and write("pairs", pairs))


@pytest.mark.parametrize(
    ("matches", "pairs", "message"),
    [
        (MATCHES + "D2,R9,1\n", PAIRS, "line 4: .*R9.* not among the pool's recipients"),
        (MATCHES + "D1,R2,1\n", PAIRS, "line 4: donor D1 matches R2 twice"),
        ("donor,own recipient,recipient\nD1,R1,r2\nD2,R2,R1\n", None, "'R2' and 'r2' look alike"),
        (MATCHES, None, "no target is ever a source.*--pairs"),
        (entry(sources=[1], altruistic=True), None, "donor 1 is said to be an altruist"),
        (entry(sources=[1])[:-1] + ', "recipients": [1]}', None, "donor 2 is paired with 2, who is not among"),
    ],
)
def test_a_lesser_one_is_warned_of(write, caplog, matches, pairs, message):
    pp.read(write("matches", matches), pairs=pairs and write("pairs", pairs))
    assert re.search(message, caplog.text)


def test_1_and_1_0_are_one_id(write):
    assert set(arcs_of(pp.read(write("p.json", entry(sources=[1.0], matches=[{"recipient": 2.0, "score": 1}]))))) == {
        ("1", "2"),
        ("2", "1"),
    }
