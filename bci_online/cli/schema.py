def schema() -> None:
    """Print the JSON Schema of all messages and commands."""
    import msgspec

    from bci_online.core.wire.commands import Command
    from bci_online.core.wire.messages import MESSAGE_TYPES

    (command, *messages), definitions = msgspec.json.schema_components(
        [Command, *MESSAGE_TYPES.values()]
    )
    for kind in MESSAGE_TYPES.values():
        # The server always sends every field, also those that have a default.
        definitions[kind.__name__]["required"] = list(kind.__struct_fields__)
    document = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "bci-online messages",
        "anyOf": messages,
        "topics": dict(zip(MESSAGE_TYPES, messages, strict=True)),
        "commands": command,
        "$defs": definitions,
    }
    print(msgspec.json.format(msgspec.json.encode(document)).decode())
