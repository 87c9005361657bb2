"""What a column's name says about it."""

import re
from collections.abc import Sequence

_FILLER = r"(?:node|vertex|user|id|label|name|pair)*"
_SOURCES = "source|src|from|tail|origin|start|parent|sender|donor"
_TARGETS = "target|tgt|dst|dest|destination|to|head|end|child|receiver|recipient|patient"
SOURCE = re.compile(f"{_FILLER}({_SOURCES}){_FILLER}|(?:node|vertex|id)[1a]")
TARGET = re.compile(f"{_FILLER}({_TARGETS}){_FILLER}|(?:node|vertex|id)[2b]")
WEIGHTS = ("weight", "weights", "w", "score", "value", "rating")

# Where several columns could be an end, these belong together, the most telling first.
_COUPLES = [
    *[("source", "target"), ("src", "dst"), ("src", "tgt"), ("src", "dest"), ("source", "destination")],
    *[("from", "to"), ("tail", "head"), ("origin", "destination"), ("sender", "receiver"), ("sender", "recipient")],
    *[("donor", "recipient"), ("donor", "patient"), ("parent", "child"), ("start", "end")],
]
_NEUTRAL_COUPLES = [("u", "v"), ("a", "b"), ("i", "j"), ("x", "y"), ("1", "2"), ("0", "1"), ("row", "col")]
_NEUTRAL_COUPLES += [("left", "right"), ("ego", "alter"), ("first", "second"), ("out", "in")]
_INDEX = re.compile(
    r"|unnamed\d*|(index)?level\d|row(id|names?|num|number|no|nr|index)"
    r"|(e|edge|arc|link|rel|relation|relationship|match|record|tx|txn|transaction|trade|event)(id|index|idx|no|key|num)"
)
_SERIAL = re.compile(r".*id|x|n|no|nr|num|number|key|idx|ix|index|row|line|seq|edge|arc|c0")
_MEASURE = re.compile(
    r".*(weight|score|value|rating|cost|price|amount|count|length|dist|distance|capacity|time|timestamp|date|year"
    r"|age|level|depth|rank|size|flow|sign|strength|freq|frequency|qty|quantity|profit|duration)s?|[wtdcn]|data"
)
_NEO4J_END = re.compile(r"(?i).*:(START|END)_ID(?:\((.*)\))?(\{.*\})?")
_TYPE_SUFFIX = re.compile(r"(?i)(?<=.):(int|long|short|byte|float|double|string|bool|boolean)$")


def plain(name: str) -> str:
    """Lower case, with no punctuation, and without the type or id space that graph databases add."""
    if end := _NEO4J_END.fullmatch(name):
        return end[1].lower()
    return re.sub(r"[\W_]", "", _TYPE_SUFFIX.sub("", name).lower())


def id_space(name: str) -> str | None:
    end = _NEO4J_END.fullmatch(name)
    return end[2] if end else None


def names_the_ends(cells: Sequence[str]) -> bool:
    names = [plain(cell) for cell in cells if len(cell) < 100]
    return any(map(SOURCE.fullmatch, names)) and any(map(TARGET.fullmatch, names))


def has_a_role(name: str) -> bool:
    name = plain(name)
    return bool(SOURCE.fullmatch(name) or TARGET.fullmatch(name) or name in (*WEIGHTS, "directed", "direction"))


def named_ends(names: dict[int, str]) -> tuple[int | None, int | None]:
    """The source and the target among some columns, where their names tell."""
    sources, targets = (
        {place: found[1] for place, name in names.items() if len(name) < 100 and (found := end.fullmatch(plain(name)))}
        for end in (SOURCE, TARGET)
    )
    for couple in _COUPLES:
        if couple[0] in sources.values() and couple[1] in targets.values():
            sources = {place: word for place, word in sources.items() if word == couple[0]}
            targets = {place: word for place, word in targets.items() if word == couple[1]}
            break
    return next(iter(sources), None), next(iter(targets), None)


def couple(first: str, second: str) -> int:
    """1 for names that go together, as u and v or gene1 and gene2 do; -1 for to_bank and from_bank; else 0."""
    ours, theirs = (re.findall(r"[a-z]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", x).lower()) for x in (first, second))
    differing = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
    if len(ours) != len(theirs) or len(differing) != 1:
        return 0
    return 1 if differing[0] in _COUPLES + _NEUTRAL_COUPLES else -1 if differing[0][::-1] in _COUPLES else 0


def is_index(name: str) -> bool:
    """A name that only a column of row numbers or arc ids has."""
    return bool(_INDEX.fullmatch(plain(name)) or re.fullmatch(r"\.\.\.\d+|.*:IGNORE", name))


def may_be_serial(name: str) -> bool:
    """A name that row numbers may have, but so may nodes."""
    return bool(_SERIAL.fullmatch(plain(name)))


def is_measure(name: str) -> bool:
    return bool(_MEASURE.fullmatch(plain(name)))


def are_triples(names: Sequence[str]) -> tuple[int, int] | None:
    """The subject's and the object's place, if these are the columns of a knowledge graph."""
    words = [plain(name) for name in names]
    for first, middle, last in (("subject", "predicate", "object"), ("head", "relation", "tail"), ("s", "p", "o")):
        if {first, middle, last} <= set(words):
            return words.index(first), words.index(last)
    return None
