"""Writes the types of the schema into the end of the JavaScript client and of the C# client."""

import json
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from bci_online.core.wire.schema import schema_document

CLIENTS = Path(__file__).parents[1] / "bci_online" / "web" / "static" / "clients"
BORDER = "// All below is written from the server's schema by: python -m tools.client_types\n"
ENVELOPE = ("v", "seq", "session", "t")
SET_BY_THE_CLIENT = ("command", "id", "token")
Schema = dict[str, Any]


def pascal(name: str) -> str:
    return name.title().replace("_", "").replace("-", "")


class Types:
    """The schema's definitions, named after their topic or request."""

    def __init__(self) -> None:
        document = schema_document()
        self.definitions: dict[str, Schema] = dict(sorted(document["$defs"].items()))
        self.topics = {key_of(ref): topic for topic, ref in document["topics"].items()}
        self.requests = {
            key: self.definitions[key]["properties"]["command"]["enum"][0]
            for key in map(key_of, document["commands"]["anyOf"])
        }
        self.names = {key: key for key in self.definitions} | {key_of(document["reply"]): "Reply"}
        self.names |= {key: f"{pascal(topic)}Message" for key, topic in self.topics.items()}
        self.names |= {key: f"{pascal(name)}Request" for key, name in self.requests.items()}

    def fields(self, key: str) -> dict[str, Schema]:
        hidden = SET_BY_THE_CLIENT if key in self.requests else ()
        return {n: own for n, own in self.definitions[key]["properties"].items() if n not in hidden}

    def is_sent_by_apps(self, key: str) -> bool:
        asked = json.dumps([self.definitions[request] for request in self.requests])
        return key in self.requests or f'/{key}"' in asked


def key_of(reference: Schema) -> str:
    return reference["$ref"].rpartition("/")[2]


def javascript(types: Types) -> Iterator[str]:
    def type_of(schema: Schema) -> str:
        match schema:
            case {"$ref": _}:
                return types.names[key_of(schema)]
            case {"anyOf": kinds}:
                return "|".join(map(type_of, kinds))
            case {"enum": values}:
                return "|".join(map(json.dumps, values))
            case {"prefixItems": items}:
                return f"[{', '.join(map(type_of, items))}]"
            case {"type": "array"}:
                return f"Array<{type_of(schema.get('items', {}))}>"
            case {"type": "object"}:
                return f"Record<string, {type_of(schema.get('additionalProperties', {}))}>"
        return schema.get("type", "any").replace("integer", "number")

    def typedef(name: str, members: list[str]) -> str:
        lines = textwrap.wrap(
            f"@typedef {{{{{', '.join(members)}}}}} {name}",
            93,
            break_long_words=False,
            break_on_hyphens=False,
        )
        return "/** " + "\n *  ".join(lines) + " */"

    for key, definition in types.definitions.items():
        may_lack = types.is_sent_by_apps(key) or types.names[key] == "Reply"
        members = [
            f"{name}{'?' * (may_lack and name not in definition['required'])}: {type_of(schema)}"
            for name, schema in types.fields(key).items()
        ]
        yield typedef(types.names[key], members)
    for name, table in (("Messages", types.topics), ("Requests", types.requests)):
        yield typedef(name, [f'"{word}": {types.names[key]}' for key, word in table.items()])


_SCALARS = {
    "number": ("double", "Number"),
    "integer": ("int", "Integer"),
    "boolean": ("bool", "Flag"),
    "string": ("string", "Text"),
}


def csharp(types: Types) -> Iterator[str]:
    def read(schema: Schema, value: str, depth: int = 0) -> tuple[str, str]:
        """Return the type, and the expression that makes one of `value`."""
        item = f"x{depth}"
        match schema:
            case {"$ref": _}:
                name = types.names[key_of(schema)]
                return name, f"Json.Fill(new {name}(), {value})"
            case {"anyOf": [only, {"type": "null"}]}:
                name, reader = read(only, value, depth)
                if name in ("double", "int", "bool"):
                    return f"{name}?", reader.replace("(", "OrNull(", 1)
                return name, reader
            case {"enum": [str(), *_]}:
                return read({"type": "string"}, value)
            case {"type": "array"}:
                inner = schema.get("items") or schema.get("prefixItems", [{}])[0]
                name, reader = read(inner, item, depth + 1)
                return f"{name}[]", f"Json.Items({value}, {item} => {reader})"
            case {"type": "object"}:
                name, reader = read(schema.get("additionalProperties", {}), item, depth + 1)
                return f"Dictionary<string, {name}>", f"Json.Map({value}, {item} => {reader})"
            case {"type": str(kind)} if kind in _SCALARS:
                return _SCALARS[kind][0], f"Json.{_SCALARS[kind][1]}({value})"
        return "object", value

    yield "namespace BciOnline\n{"
    for key in types.definitions:
        name = types.names[key]
        base = "Message" if key in types.topics else "JsonObject"
        yield f"    public sealed class {name} : {'Request' if key in types.requests else base}"
        yield "    {"
        if key in types.requests:
            yield f'        public {name}() : base("{types.requests[key]}") {{ }}'
        for field, schema in types.fields(key).items():
            if key in types.topics and field in ENVELOPE:
                continue
            slot = f'this["{field}"]'
            kind, reader = read(schema, slot)
            body = f"=> {reader};"
            if types.is_sent_by_apps(key):
                body = f"{{ get {body} set => {slot} = value; }}"
            yield f"        public {kind} {pascal(field)}{'_' * (pascal(field) == name)} {body}"
        yield "    }\n"
    yield "    internal static class Topics\n    {"
    yield "        internal static Message New(string topic)\n        {"
    yield "            switch (topic)\n            {"
    for key, topic in types.topics.items():
        yield f'                case "{topic}": return new {types.names[key]}();'
    yield "                default: return new Message();\n            }\n        }\n    }\n}"


WRITERS: dict[Path, Callable[[Types], Iterator[str]]] = {
    CLIENTS / "bci-online.mjs": javascript,
    CLIENTS / "BciOnline.cs": csharp,
}


def as_it_should_be(client: Path) -> str:
    by_hand = client.read_text(encoding="utf-8").partition(BORDER)[0]
    return f"{by_hand}{BORDER}\n" + "".join(f"{line}\n" for line in WRITERS[client](Types()))


if __name__ == "__main__":
    for path in WRITERS:
        path.write_text(as_it_should_be(path), encoding="utf-8", newline="\n")
