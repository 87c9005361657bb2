"""JSON, YAML and XML, parsed with limits and with nothing expanded."""

import io
import json
import re
from collections import Counter
from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from pathpack_dist.formats.source import Source, decoded, marked_encoding
from pathpack_dist.model.errors import InputError, cause

MAX_NESTING = 64
TOO_DEEP = f"it is nested more than {MAX_NESTING} levels deep"


def parse_json(source: Source, numbers_as_text: bool = False) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise source.error(f"the key {repeated!r} occurs twice in one object")
        return result

    keep: Callable[[str], Any] | None = str if numbers_as_text else None
    try:
        document = json.loads(
            source.data, object_pairs_hook=mapping, parse_int=keep, parse_float=keep, parse_constant=keep
        )
    except json.JSONDecodeError as error:
        raise source.error(
            f"the JSON is truncated or malformed ({error.msg}, column {error.colno})", error.lineno
        ) from None
    except RecursionError:
        raise source.error(TOO_DEEP) from None
    except InputError:
        raise
    except ValueError as error:  # an integer of thousands of digits
        raise source.error(cause(error)) from None
    level = [document]
    for _ in range(MAX_NESTING + 1):
        inner = (item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list))
        level = [value for values in inner for value in values if isinstance(value, dict | list)]
    if level:
        raise source.error(TOO_DEEP)
    return document


def parse_yaml(source: Source) -> Any:
    """Built from the parser's events, so that tags and aliases can be refused. Scalars stay text, or None."""
    import yaml

    stack: list[list[Any]] = [[]]
    try:
        for event in yaml.parse(source.data, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            line = event.start_mark.line + 1 if event.start_mark else None
            if isinstance(event, yaml.AliasEvent) or getattr(event, "tag", None):
                raise source.error("YAML tags and aliases are never expanded; write the values out", line)
            if isinstance(event, yaml.ScalarEvent):
                stack[-1].append(None if not event.style and event.value in ("", "~", "null") else event.value)
            elif isinstance(event, yaml.CollectionStartEvent):
                stack.append([])
                if len(stack) > MAX_NESTING + 1:
                    raise source.error(TOO_DEEP, line)
            elif isinstance(event, yaml.CollectionEndEvent):
                items: Any = stack.pop()
                if isinstance(event, yaml.MappingEndEvent):
                    keys = items[::2]
                    if not all(isinstance(key, str) for key in keys) or len(set(keys)) < len(keys):
                        raise source.error("a mapping that ends here has a repeated or an unusable key", line)
                    items = dict(zip(keys, items[1::2], strict=True))
                stack[-1].append(items)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or cause(error)
        raise source.error(f"the YAML is truncated or malformed ({problem})", mark.line + 1 if mark else None) from None
    if len(stack[0]) != 1:
        raise source.error(f"expected one YAML document, found {len(stack[0])}")
    return stack[0][0]


def parse_xml(source: Source) -> Element:
    """The root element, with namespaces taken off the tags. XML names its own encoding, so pass it undecoded."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    depth, data = 0, source.data
    if marked_encoding(data):  # an editor that saves it as UTF-16 leaves the declaration as it was
        data = re.sub(rb"\A\s*<\?xml[^>]*\?>", b"", decoded(source).data)
    try:
        events = iterparse(io.BytesIO(data), ("start", "end"))
        for event, element in events:
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > MAX_NESTING:
                raise source.error(TOO_DEEP)
    except DefusedXmlException:
        raise source.error("XML entities are never expanded; write the values out") from None
    except ParseError as error:
        raise source.error(f"the XML is truncated or malformed ({error})", error.position[0]) from None
    except (LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise source.error(cause(error), 1) from None
    return element
