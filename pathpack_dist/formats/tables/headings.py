"""What a column's name says about it."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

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
_PERSON = "(?:recipient|recip|patient|candidate)s?"
_ID = "(?:id|no|number|code|name)?"
_OWN_RECIPIENT = re.compile(
    f"(?:donors?)?(?:donors?|paired|pair|partner|own|intended|original|related|linked|source|incompatible){_PERSON}{_ID}"
    f"|{_PERSON}(?:paired|ofdonor){_ID}|paired(?:with|to){_PERSON}?{_ID}|paired(?:with|to)"
)
_MATCHED_RECIPIENT = re.compile(f"(?:match|matched|matching|compatible|potential|target|to|new){_PERSON}{_ID}")
_MATCH_SENSES = {  # what a yes means in a column of this name: no match, a match, or either
    r"(is)?(.*(in|not|non)compatible|nomatch|forbidden|infeasible|ineligible)"
    r"|pos(itive)?(crossmatch|xm)|(crossmatch|xm)pos(itive)?": -1,
    r"(is|has)?(.*compatible|compat|compatibility|match|matches|matched|feasible|allowed|possible|eligible)(flag|yn)?"
    r"|(is|has)(a|an)?(match|edge|arc|link)|candonate|neg(ative)?(crossmatch|xm)|(crossmatch|xm)neg(ative)?": 1,
    r".*(crossmatch|xmatch)(result)?|v?xm(result)?": 0,
}
_FLAG = re.compile(
    r"(is|has)?(valid|active|ok|okay|enabled|approved|accepted|acceptable|available|viable|suitable|keep|include|included"
    r"|use|usable|exists|connected|flag|status|result|failed|blocked|excluded|rejected|deleted|removed|noname)|.+match"
)
_CHANCE = re.compile(r"p|.*(chance|prob|succes|likel|fail|risk|odds|reliab).*")
_NEAR = 0.8  # how like a word a heading must be to be taken for a slip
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
    if match_sense(name) is not None or is_own_recipient(name) or is_donors_age(name):
        return True
    name = plain(name)
    return bool(SOURCE.fullmatch(name) or TARGET.fullmatch(name) or name in (*WEIGHTS, "directed", "direction"))


def match_sense(name: str) -> int | None:
    """1 if a yes in such a column says that the row is a match, -1 if it denies that, and 0 for a crossmatch."""
    name = plain(name[:100])
    return next((sense for pattern, sense in _MATCH_SENSES.items() if re.fullmatch(pattern, name)), None)


def may_be_flag(name: str) -> bool:
    return bool(_FLAG.fullmatch(plain(name)))


def is_own_recipient(name: str) -> bool:
    """The one whom a donor came with, as opposed to one whom they match."""
    return bool(_OWN_RECIPIENT.fullmatch(plain(name)))


def is_recipient(name: str) -> bool:
    return bool(re.fullmatch(f"{_PERSON}{_ID}", plain(name)))


def is_matched_recipient(name: str) -> bool:
    return bool(_MATCHED_RECIPIENT.fullmatch(plain(name)))


def is_donors_age(name: str) -> bool:
    return plain(name) in ("dage", "donorage", "donorsage", "agedonor")


def is_altruists_flag(name: str) -> bool:
    return bool(re.fullmatch("(is)?(altruist|altruistic|ndd|nondirected)(donor)?", plain(name)))


def words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_filler(word: str) -> bool:
    """A word that adds nothing to a heading."""
    return bool(re.fullmatch(f"{_FILLER}{_ID}", word))


def mentioned_ends(names: Sequence[str]) -> tuple[int | None, int | None]:
    """More loosely than `named_ends`: the first names that have a word for one end, as `Failed donor` has."""
    found = [set(words(name)) if not re.search("[0-9]", name) and not is_measure(name) else set() for name in names]
    sources, targets = ([bool(own & set(end.split("|"))) for own in found] for end in (_SOURCES, _TARGETS))
    source, target = (
        next((place for place in range(len(names)) if ours[place] and not theirs[place]), None)
        for ours, theirs in ((sources, targets), (targets, sources))
    )
    return source, target


def is_period(name: str) -> bool:
    """A name that a table is often split by, and that no end has."""
    return is_measure(name) or bool(
        re.fullmatch(r".*(month|week|day|hour|part|partition|bucket|shard|batch)|dt|ds", plain(name))
    )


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
    ours, theirs = words(first), words(second)
    differing = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
    if len(ours) != len(theirs) or len(differing) != 1:
        return 0
    return 1 if differing[0] in _COUPLES + _NEUTRAL_COUPLES else -1 if differing[0][::-1] in _COUPLES else 0


def is_index(name: str) -> bool:
    """A name that only a column of row numbers or arc ids has."""
    return bool(_INDEX.fullmatch(plain(name)) or re.fullmatch(r"\.\.\.\d+|.*:IGNORE", name))


def is_key(name: str) -> bool:
    """A name of what tells rows apart, as a multigraph's keys do. Such numbers are no weights."""
    return is_index(name) or plain(name) in ("key", "keys", "ekey")


def may_be_chance(name: str) -> bool:
    return bool(_CHANCE.fullmatch(plain(name[:100])))


def nearest(name: str, words: Sequence[str]) -> str | None:
    """The one of some plain words that a heading is, or nearly is."""
    return next(iter(get_close_matches(plain(name[:100]), words, 1, _NEAR)), None)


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
