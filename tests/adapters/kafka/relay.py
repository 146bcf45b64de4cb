"""TLS and SASL in front of a broker that has neither, from the protocol's guide and RFCs 4616 and 5802."""

import hashlib
import hmac
import socket
import struct
import threading
from base64 import b64decode, b64encode
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

API_VERSIONS, HANDSHAKE, AUTHENTICATE = 18, 17, 36
USERNAME, PASSWORD = "hub", "correct-horse"
_LOGIN_FAILED = 58


def _read(stream):
    head = stream.read(4)
    if len(head) < 4:
        raise ConnectionError
    return stream.read(int.from_bytes(head))


def _framed(content):
    return len(content).to_bytes(4) + content


def _with_sasl(reply, version):
    """An answer to ApiVersions that also lists the two requests of a login."""
    if reply[4:6] != b"\0\0":
        return reply
    added = [struct.pack(">hhh", HANDSHAKE, 0, 1), struct.pack(">hhh", AUTHENTICATE, 0, 0)]
    if version >= 3:
        return reply[:6] + bytes([reply[6] + 2]) + b"".join(each + b"\0" for each in added) + reply[7:]
    return reply[:6] + (int.from_bytes(reply[6:10]) + 2).to_bytes(4) + b"".join(added) + reply[10:]


def _login(mechanism):
    """Is sent each of the client's messages, and yields the answer with whether that ends it. None refuses."""
    first = yield
    if mechanism == "PLAIN":
        yield (b"", True) if first.split(b"\0")[1:] == [USERNAME.encode(), PASSWORD.encode()] else None
    digest, bare = mechanism.removeprefix("SCRAM-").replace("-", "").lower(), first.split(b",", 2)[2]
    challenge = b"r=%sserver,s=%s,i=4096" % (bare.partition(b",r=")[2], b64encode(b"salt"))
    unproved, _, proof = (yield challenge, False).rpartition(b",p=")
    salted, said = hashlib.pbkdf2_hmac(digest, PASSWORD.encode(), b"salt", 4096), b",".join([bare, challenge, unproved])
    key = hmac.digest(salted, b"Client Key", digest)
    signature = hmac.digest(hashlib.new(digest, key).digest(), said, digest)
    is_right = bytes(a ^ b for a, b in zip(key, signature, strict=True)) == b64decode(proof)
    own = hmac.digest(hmac.digest(salted, b"Server Key", digest), said, digest)
    yield (b"v=" + b64encode(own), True) if is_right else None


class _Session(BaseRequestHandler):
    def handle(self):
        with (
            suppress(OSError),
            self.server.tls.wrap_socket(self.request, server_side=True) as client,
            socket.create_connection(self.server.broker) as broker,
            client.makefile("rb") as requests,
            broker.makefile("rb") as replies,
        ):
            is_in = not self.server.wants_login
            while True:
                request = _read(requests)
                api, version, _, name_length = struct.unpack(">hhih", request[:10])
                number, body = request[4:8], request[10 + name_length :]
                if api == HANDSHAKE:
                    next(login := _login(body[2:].decode()))
                    reply = number + struct.pack(">hi", 0, 1) + body
                elif api == AUTHENTICATE and (answer := login.send(body[4:])):
                    reply, is_in = number + struct.pack(">hh", 0, -1) + _framed(answer[0]), answer[1]
                elif api == AUTHENTICATE:
                    reply = number + struct.pack(">hh", _LOGIN_FAILED, 14) + b"Wrong password" + _framed(b"")
                elif is_in or api == API_VERSIONS:
                    broker.sendall(_framed(request))
                    reply = _with_sasl(_read(replies), version) if api == API_VERSIONS else _read(replies)
                else:
                    return
                client.sendall(_framed(reply))


@contextmanager
def relay_to(address, tls, wants_login):
    """Gives its port."""
    host, port = address.split(":")
    with ThreadingTCPServer(("127.0.0.1", 0), _Session) as server:
        server.broker, server.tls, server.wants_login = (host, int(port)), tls, wants_login
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
