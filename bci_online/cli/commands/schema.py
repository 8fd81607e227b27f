def schema() -> None:
    """Print the JSON Schema of all messages, requests and replies."""
    import msgspec

    from bci_online.core.wire.schema import schema_document

    print(msgspec.json.format(msgspec.json.encode(schema_document())).decode())
