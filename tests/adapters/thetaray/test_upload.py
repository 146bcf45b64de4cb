import base64
import csv
import hashlib
import hmac
import io
import json

import pytest
from aiohttp import web
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from hub.sdk import Finding, NotSent, NotYet, Original, OutcomeUnknown, Unavailable, Uncertain
from sandbox.faults import Fault
from sandbox.server import Sandbox
from sandbox.simulator import Simulator, reply
from tests.adapters.thetaray.support import batch, customer, encoded, lose_reply, of_type, payment

OAEP = padding.OAEP(padding.MGF1(hashes.SHA1()), hashes.SHA1(), None)
ORIGINALS = {"rje_connector": "mt", "iso20022_connector": "mx"}
LIST = {"connector": "314a", "file_name": "people (1).csv", "content": encoded(b"\xef\xbb\xbfname\r\nAda Example")}


class StrictS3(Simulator):
    """What moto does not do: faults, and checking a signature, here without botocore."""

    name = "s3"

    def __init__(self, thetaray):
        super().__init__()
        self.thetaray, self.objects = thetaray, {}

    def routes(self):
        return [web.put("/{key:.*}", self._put), web.head("/{key:.*}", self._head)]

    def state(self):
        return {}

    async def _head(self, request):
        return web.Response(status=200 if request.path in self.objects else 404)

    async def _put(self, request):
        body = await request.read()
        fields = dict(part.rstrip(",").split("=") for part in request.headers["Authorization"].split()[1:])
        access, scope = fields["Credential"].split("/", 1)
        headers = "".join(f"{name}:{request.headers[name]}\n" for name in fields["SignedHeaders"].split(";"))
        canonical = ["PUT", request.raw_path, "", headers, fields["SignedHeaders"], hashlib.sha256(body).hexdigest()]
        digest = hashlib.sha256("\n".join(canonical).encode()).hexdigest()
        known_access, secret = self.thetaray.gateway.s3_keys[-1]
        key = f"AWS4{secret}".encode()
        for part in (*scope.split("/"), f"AWS4-HMAC-SHA256\n{request.headers['x-amz-date']}\n{scope}\n{digest}"):
            key = hmac.digest(key, part.encode(), "sha256")
        if (access, fields["Signature"]) != (known_access, key.hex()):
            return web.Response(status=403)
        self.objects[request.path] = body
        return web.Response()


class Vault(Simulator):
    name = "vault"
    public_key = None

    def routes(self):
        return [web.post("/keys/uploads/wrapkey", self._wrap)]

    def state(self):
        return {}

    async def _wrap(self, request):
        body = await request.json()
        assert body["alg"] == "RSA-OAEP" and "api-version" in request.query and request.headers["Authorization"]
        wrapped = self.public_key.encrypt(base64.urlsafe_b64decode(body["value"] + "=="), OAEP)
        return reply({"kid": "key-v2", "value": base64.urlsafe_b64encode(wrapped).decode().rstrip("=")})


@pytest.fixture
def s3(sim):
    return StrictS3(sim)


@pytest.fixture
def strict(with_storage, s3):
    with Sandbox(s3) as sandbox:
        yield with_storage(s3_url=sandbox.url("s3"))


def landed(bucket):
    return {key.split("/")[1]: content for key, content in bucket.take_landed()}


def from_message(harness, source_id, message_type, content):
    record = payment(source_id)
    harness.originals[harness.store(record).id] = Original(content.hex(), message_type, content)
    return record


def test_records_go_as_delimited_files(with_storage, bucket):
    harness, name = with_storage({"delimiter": ";"}), 'Zoë "Z";\nExample'
    harness.work(harness.offers.probes["storage"].run).run()
    assert batch(harness, "upload", [customer("007", name), payment()])[1].run() == {}
    files = landed(bucket)
    rows = csv.reader(io.StringIO(files["customers"].decode()), delimiter=";")
    assert list(rows) == [["customer_id", "name"], ["007", name]]
    assert b"tx-1;120.50;EUR" in files["transactions"]


def test_a_sites_own_file_goes_as_it_is(with_storage, bucket):
    with_storage().command("upload_file", LIST).run()
    assert list(bucket.take_landed()) == [("datasources/314a/people (1).csv", base64.b64decode(LIST["content"]))]


def test_listed_messages_go_as_they_came_and_others_as_rows(with_storage, bucket):
    harness = with_storage(ORIGINALS)
    messages = [
        ("MT103", b"{1:a}"),
        ("MT202", b"{1:b}\r\n"),
        ("pacs.008.001.08", b"<a/>"),
        ("pacs.008.001.08", b"<a/>"),
        ("pain.001.001.03", b"<b/>"),
        ("pacs.008.001.12", b"<c/>"),
        ("MT103", b"{1:US$}"),
    ]
    batch(harness, "upload", [from_message(harness, f"tx-{n}", *each) for n, each in enumerate(messages)])[1].run()
    files = landed(bucket)
    assert (files["mt"], files["mx"]) == (b"{1:a}${1:b}", b"<a/>\n<!--end_of_message-->\n<b/>")
    assert [line[:4] for line in files["transactions"].splitlines()[1:]] == [b"tx-5", b"tx-6"]


@pytest.mark.parametrize(
    "content", ["{1:b}".encode("utf-16-le"), "{1:Zoë}".encode("cp1252"), b":20:B\r\n:32A:", b"{4:\r\n:20:B\r\n-}"]
)
def test_a_message_that_would_spoil_its_file_reaches_thetaray_as_a_row(with_storage, sim, content):
    harness = with_storage(ORIGINALS)
    payments = [from_message(harness, "tx-1", "MT103", b"{1:a}"), from_message(harness, "tx-2", "MT103", content)]
    assert batch(harness, "upload", payments)[1].run() == {}
    sim.reports.load_files()
    assert sim.reports.loaded == {"mt": ["{1:a}"], "transactions": ["tx-2"]}


def test_a_message_spread_over_batches_goes_once(with_storage, bucket):
    harness = with_storage(ORIGINALS)
    (events, first), (_, second) = (
        batch(harness, "upload", [from_message(harness, n, "MT103", b"{1:a}")]) for n in "12"
    )
    harness.memory["claiming_originals/another"] = 10**10
    with pytest.raises(NotYet):
        first.run()
    del harness.memory["claiming_originals/another"]
    assert first.run() == {}
    assert [type(each) for each in second.run().values()] == [NotSent]
    assert len(list(bucket.take_landed())) == 1
    assert harness.work(harness.service("upload").send, events).run() == {}, "its owner may send it from a new batch"


@pytest.mark.parametrize("wrapper", ["public_key", "azure_key_vault"])
def test_an_encrypted_file_can_be_decrypted_as_thetaray_would(with_storage, bucket, monkeypatch, wrapper):
    private, vault = rsa.generate_private_key(65537, 2048), Vault()
    vault.public_key = private.public_key()
    pem = vault.public_key.public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo)
    monkeypatch.setenv("KEY", pem.decode())
    with Sandbox(vault) as sandbox:
        in_vault = {
            "key_url": sandbox.url("vault") + "/keys/uploads",
            "auth": {"type": "bearer", "token": "env:TR_IC_PASSWORD"},
        }
        settings = {"key_id": "key-v2", "public_key": "env:KEY"} if wrapper == "public_key" else in_vault
        with_storage({"encryption": {"type": wrapper, **settings}}).command("upload_file", LIST).run()
    (name, sealed), (key_name, key_file) = bucket.take_landed()
    wrapped = json.loads(key_file)
    key = private.decrypt(base64.b64decode(wrapped["encrypted_key"]), OAEP)
    opener = Cipher(algorithms.AES256(key), modes.GCM(sealed[:16], sealed[-16:])).decryptor()
    assert opener.update(sealed[16:-16]) + opener.finalize() == base64.b64decode(LIST["content"])
    assert (key_name, wrapped["key_id"]) == (name + ".DEK", "key-v2")


@pytest.mark.parametrize("taken_in", [False, True])
def test_a_file_whose_reply_was_lost_is_never_put_again(strict, s3, taken_in):
    lose_reply(s3, "datasources")
    work = strict.command("upload_file", LIST)
    with pytest.raises(OutcomeUnknown):
        work.run()
    if taken_in:
        s3.objects.clear()
        with pytest.raises(Uncertain):
            work.run()
    else:
        assert work.run() == {"key": "datasources/314a/people (1).csv"}
    assert sum(times for call, times in s3.calls.items() if call.startswith("PUT")) == 1


def test_an_outage_is_simply_retried(strict, s3):
    s3.faults.active.append(Fault(kind="error", times=1))
    work = strict.command("upload_file", LIST)
    with pytest.raises(Unavailable):
        work.run()
    work.run()
    assert len(s3.objects) == 1


def test_uploads_go_on_under_each_rotated_secret(strict, s3, sim):
    for _ in range(2):
        work = strict.command("rotate_s3_secret")
        assert work.run() == {"rotated": True}
        assert "secret-key" not in str((work.progress, strict.items))
        batch(strict, "upload", [customer()])[1].run()
    assert (len(sim.gateway.s3_keys), len(s3.objects)) == (3, 2)


def test_a_lost_rotation_is_a_finding_and_configured_keys_recover_it(strict, with_storage, s3, sim, monkeypatch):
    lose_reply(sim, "rotate")
    with pytest.raises(Uncertain):
        strict.command("rotate_s3_secret").run()
    assert [(each.kind, each.resolved) for each in of_type(strict.items, Finding)] == [("rotation_in_doubt", False)]
    with pytest.raises(Unavailable, match="ThetaRay's support"):
        strict.command("upload_file", LIST).run()
    for name, value in zip(("TR_S3_ACCESS_KEY", "TR_S3_SECRET_KEY"), sim.gateway.s3_keys[-1], strict=True):
        monkeypatch.setenv(name, value)
    restarted = with_storage(s3_url=strict.adapter.settings.storage.url)
    restarted.memory = strict.memory
    restarted.command("upload_file", LIST).run()
    assert len(s3.objects) == 1
