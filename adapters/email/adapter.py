from collections.abc import Iterator, Mapping, Sequence
from email.message import EmailMessage
from email.policy import SMTP

from adapters.email import smtp
from adapters.email.digest import digest_of, one_line
from adapters.email.settings import EmailSettings
from hub.sdk import Adapter, BatchSink, Capability, Context, Event, Finding, Manifest, NotSent, Operation, Probe

# Every attempt carries the same Message-ID. To stop for an operator would keep from them the mails that call them.
SEND_DIGEST = Operation("send_digest", "Send one mail for many events", repeat_safe=True)

_MOST_EVENTS = 10_000
_SEVEN_BITS = SMTP.clone(cte_type="7bit")


class Email(Adapter[EmailSettings]):
    manifest = Manifest("email", "E-mail", (SEND_DIGEST,))
    settings_class = EmailSettings

    def capabilities(self) -> Iterator[Capability]:
        wait = self.settings.digest_seconds
        yield BatchSink("digest", self._send, None, _MOST_EVENTS, wait, one_at_a_time=True, body_only=True)
        yield Probe("login", self._log_in)

    async def _send(self, events: Sequence[Event], context: Context) -> Mapping[str, NotSent]:
        refused = await smtp.send(self.settings, context, self._mail(events, context))
        for recipient in self.settings.to:
            summary = "The mail server refuses one of the recipients. The others get their mail."
            details = {"recipient": recipient, "answer": refused.get(recipient)}
            is_taken = recipient not in refused
            context.report(
                Finding(kind="recipient_refused", key=recipient, summary=summary, details=details, resolved=is_taken)
            )
        return {}

    def _mail(self, events: Sequence[Event], context: Context) -> bytes:
        settings, mail = self.settings, EmailMessage(_SEVEN_BITS)
        digest = digest_of(events, self.site, details=settings.details)
        mail["From"], mail["To"], mail["Date"] = settings.sender, ", ".join(settings.to), context.created_at
        mail["Subject"] = one_line(f"{settings.subject_prefix} {digest.subject}")
        mail["Message-ID"] = f"<{context.id}@{settings.sender.partition('@')[2]}>"
        mail["Auto-Submitted"] = "auto-generated"
        mail.set_content(digest.text)
        return mail.as_bytes()

    async def _log_in(self, context: Context) -> None:
        async with smtp.session(self.settings, context) as client:
            await client.noop()
