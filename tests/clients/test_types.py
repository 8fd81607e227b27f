"""The types in the clients are those of the schema."""

import pytest

from tools import client_types


@pytest.mark.parametrize("client", client_types.WRITERS, ids=lambda path: path.name)
def test_the_clients_types_are_the_schemas(client):
    is_in_step = client.read_text(encoding="utf-8") == client_types.as_it_should_be(client)
    assert is_in_step, "the schema has changed; run: python -m tools.client_types"
