"""`--policies`: a TOML file with a table of options for each policy."""

import math
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import accumulate
from typing import Any, NamedTuple

from pathpack_dist.formats import storage
from pathpack_dist.formats.lists.listed import is_file
from pathpack_dist.formats.source import Source, decoded, load
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.options import RULE_NOUNS

_ALONE = "default"  # the name of the policy where there is no list
_FILES = (*RULE_NOUNS, "nodes", "start", "start_prices")
_CAPS = {"K": 0, "max_nodes": 0, "max_arcs": 1}  # the names of the cap on a path, and what each adds to make K


class Given(NamedTuple):
    name: str
    settings: dict[str, Any]
    place: str  # the beginning of an error's message


def read(given: Any, keys: Sequence[str]) -> list[Given]:
    """From a file, a mapping or None. `keys` are the options that a policy may have."""
    if given is None:
        return [Given(_ALONE, {}, "")]
    source = decoded(load(given)) if is_file(given) else None
    tables = given if source is None else _parsed(source)
    if not isinstance(tables, Mapping) or not tables:
        needs = "the policies must be a table of options for each, under its name"
        raise source.error(needs) if source else InputError(needs)

    def place(name: str, *key: str) -> str:
        cause = f"policy {name!r}: "
        return source.message(cause, _line(source, name, *key)) if source else cause

    policies = []
    for name, table in tables.items():
        if not isinstance(table, Mapping):
            raise InputError(f"{place(name)}a policy is a table of options; put its name above them, as [monthly]")
        settings: dict[str, Any] = {}
        for key, value in table.items():
            try:
                option, value = _setting(str(key), value, keys)
                if option in settings:
                    raise InputError(f"{key!r} sets {option} a second time")
            except InputError as error:
                raise InputError(f"{place(name, key)}{error}") from None
            settings[option] = _beside(source, value) if source and option in _FILES else value
        policies.append(Given(str(name), settings, place(name)))
    return policies


def _parsed(source: Source) -> dict[str, Any]:
    try:
        return tomllib.loads(source.data.decode())
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", where)
        raise source.error(f"it is not TOML: {cause}", int(line[1]) if line else source.line_at(-1)) from None


def _line(source: Source, *keys: str) -> int | None:
    """Where a key begins. The parser tells no lines, so it is given more and more of them, until it finds the key."""
    begins = 1
    for number, text in enumerate(accumulate(line + "\n" for line in source.data.decode().split("\n")), 1):
        try:
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # it ends within a value
            continue
        if keys[-1] in (table.get(keys[0], {}) if len(keys) > 1 else table):
            return begins
        begins = number + 1
    return None


def _setting(key: str, value: Any, known: Sequence[str]) -> tuple[str, Any]:
    """As `solve` takes it. A key may be spelled as on the command line."""
    option = key.replace("-", "_")
    if option in _CAPS:
        cap = math.inf if value == "inf" else value
        return "max_nodes", cap + _CAPS[option] if isinstance(cap, int) else cap
    if option not in known:
        nearest = get_close_matches(option.lower(), known, 1)
        advice = f"did you mean {nearest[0]!r}?" if nearest else f"a policy takes {', '.join(sorted(known))}"
        raise InputError(f"unknown key {key!r}; {advice}")
    return option, value


def _beside(source: Source, value: Any) -> Any:
    """A file's name counts from the folder of the file that has it."""
    if not isinstance(value, str) or storage.local_path(value) is None or os.path.isabs(value):
        return value
    return storage.with_name(source.location, value)
