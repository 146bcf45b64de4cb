from types import SimpleNamespace

import pytest

from hub.delivery.notes import scrubbed

CLIENT = SimpleNamespace(transport=SimpleNamespace(tokens={}), connection=SimpleNamespace(secrets=[]))


@pytest.mark.parametrize(
    ("note", "kept"),
    [
        ("refused: Authorization: Bearer 0a1b2c3d4e5f6a7b, row 3", "refused: Authorization: Bearer [secret], row 3"),
        ('{"token": "eyJhbGciOiJub25lIn0.e30.c2ln"}', '{"token": "[secret]"}'),
        ("Basic authentication is required", "Basic authentication is required"),
    ],
)
def test_a_token_that_has_since_been_replaced_is_still_no_part_of_a_note(note, kept):
    assert scrubbed(CLIENT, note) == kept


def test_a_token_is_hidden_in_an_address_too():
    client = SimpleNamespace(
        transport=SimpleNamespace(tokens={1: SimpleNamespace(value="a+b/c==")}), connection=CLIENT.connection
    )
    assert scrubbed(client, "GET /x?token=a%2Bb%2Fc%3D%3D") == "GET /x?token=[secret]"
