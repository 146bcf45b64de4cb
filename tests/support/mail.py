"""A real SMTP server on loopback."""

import logging
import ssl
from email import message_from_bytes, policy

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from sandbox.driver import free_port

PASSWORD = "mail-password-1"
logging.getLogger("mail.log").setLevel(logging.CRITICAL)


class MailServer:
    def __init__(self, folder, security="starttls"):
        self.port, self.security, self.mails, self.recipients = free_port(), security, [], []
        self.refusals, self.loses_answers = {}, 0
        authority, self._tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert("127.0.0.1").configure_cert(self._tls)
        authority.cert_pem.write_to_path(folder / "ca.pem")
        self.trust = {"ca": str(folder / "ca.pem")}
        self._controller = None

    def settings(self, **more):
        login = {} if self.security == "none" else {"username": "hub", "password": "env:SMTP_PASSWORD"}
        where = {"host": "127.0.0.1", "port": self.port, "security": self.security}
        return {**where, **login, "from": "hub@bank.example", "to": ["ops@bank.example"], **more}

    def start(self):
        tls = {"starttls": {"tls_context": self._tls, "require_starttls": True}, "tls": {"ssl_context": self._tls}}
        login = {"authenticator": self._check, "auth_require_tls": self.security != "tls"}
        self._controller = Controller(self, "127.0.0.1", self.port, **login, **tls.get(self.security, {}))
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()

    def _check(self, server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == PASSWORD.encode(), handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(message_from_bytes(envelope.content, policy=policy.default))
        self.recipients.append(envelope.rcpt_tos)
        if self.loses_answers:
            self.loses_answers -= 1
            server.transport.abort()
        return "250 OK"
