"""What a screener has sent is seen through any plain encoding, and what cannot be seen never makes it a scorer."""

import gzip
import hashlib
import json
import random
import uuid
from base64 import b32encode, b64encode, encodebytes, urlsafe_b64encode

import pytest

from hub.sdk.coverage import acts_as_scorer
from hub.sdk.requests import texts_of
from tests.sdk.test_coverage import DOSSIER, payment

NAME = b"Bram Example"
BODY = json.dumps({"payee": NAME.decode()}).encode()
NOISE = random.Random(1).randbytes(90)


def field(value):
    return json.dumps({"id": str(uuid.UUID(int=7 << 100)), "data": value.decode()}).encode()


@pytest.mark.parametrize(
    ("body", "is_scorer"),
    [
        (b64encode(BODY), False),
        (field(b64encode(NAME)), False),
        (field(urlsafe_b64encode(BODY).rstrip(b"=")), False),
        (field(NAME.hex().encode()), False),
        (gzip.compress(BODY, mtime=0), False),
        (field(b64encode(gzip.compress(BODY, mtime=0))), False),
        (field(b32encode(NAME)), False),
        (encodebytes(b" " * 50 + NAME), False),
        (NAME.decode().encode("utf-16"), False),
        (b'{"last_name": "Example", "first_name": "Bram"}', False),
        (NAME.decode().encode("cp500"), None),
        (b'{"n": "B. EXAMP"}', None),
        (NOISE, None),
        (field(b64encode(NOISE)), None),
        (field(hashlib.sha256(NAME).hexdigest().encode()), None),
        (field(b"NL91ABNA0417164300"), True),
        (field(b64encode(b'{"amount": "1250.00", "account": "NL91ABNA0417164300"}')), True),
    ],
)
def test_an_encoding_does_not_make_a_screener_a_scorer(body, is_scorer):
    sent = texts_of("https://vendor.test/v1/check", {}, body)
    assert acts_as_scorer((payment(creditor={"name": NAME.decode()}), DOSSIER), sent) is is_scorer


def test_a_short_name_shows_no_scorer_and_a_name_in_a_header_is_seen():
    assert acts_as_scorer((payment(creditor={"name": "Bo Li"}), DOSSIER), ["{}"]) is None
    sent = texts_of("https://vendor.test", {"x-name": "J%C3%B6rg%20Muster"}, b"{}")
    assert acts_as_scorer((payment(creditor={"name": "Jörg Muster"}), DOSSIER), sent) is False
