"""Talking to the mail server, and what its answers mean."""

import asyncio
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta

import aiosmtplib

from adapters.email.settings import EmailSettings
from hub.sdk import Context, OutcomeUnknown, Refused, Unavailable

_LOGIN_NEEDED = (530, 534, 535, 538)
_PATIENCE = timedelta(minutes=1)


@asynccontextmanager
async def session(
    settings: EmailSettings, context: Context, content: bytes | None = None
) -> AsyncIterator[aiosmtplib.SMTP]:
    """Encrypted and logged in, as the settings say. `content` is the mail that is about to be sent."""
    server = f"{settings.host}:{settings.server_port}"
    await context.begin_call("SMTP", server, content)
    client = aiosmtplib.SMTP(
        hostname=settings.host,
        port=settings.server_port,
        use_tls=settings.security == "tls",
        start_tls=settings.security == "starttls",  # and fails without, so nobody on the way can turn it off
        tls_context=await asyncio.to_thread(context.certificates().ssl_context),
        local_hostname=settings.sender.partition("@")[2],
        username=settings.username,
        password=settings.password.reveal() if settings.password else None,
        timeout=context.timeout,
    )
    try:
        async with asyncio.timeout(context.timeout):
            try:
                await client.connect()
            except (aiosmtplib.SMTPException, OSError) as error:  # the mail must still be there when that is mended
                raise Unavailable(f"cannot log in at {server}: {_in_words(error)}") from None
            yield client
        with suppress(aiosmtplib.SMTPException, OSError):
            await client.quit(timeout=1)
    except aiosmtplib.SMTPResponseException as error:
        is_final = error.code >= 500 and error.code not in _LOGIN_NEEDED
        raise (Refused(_in_words(error), error.code) if is_final else Unavailable(_in_words(error))) from None
    except (aiosmtplib.SMTPException, OSError) as error:
        raise OutcomeUnknown(f"{server} gave no whole answer: {_in_words(error)}") from None
    finally:
        client.close()


async def send(settings: EmailSettings, context: Context, content: bytes) -> dict[str, str]:
    """Returns the recipients that did not get the mail, each with the server's answer.

    If it puts one off, nobody gets the mail yet, so that a later attempt doubles it for nobody. But one full mailbox
    must not keep the others waiting for long.
    """
    refused, is_patient = {}, datetime.now(UTC) - context.created_at < _PATIENCE
    put_off = None
    async with session(settings, context, content) as client:
        await client.mail(settings.sender)
        for recipient in settings.to:
            try:
                await client.rcpt(recipient)
            except aiosmtplib.SMTPRecipientRefused as error:
                refused[recipient] = _in_words(error)
                put_off = error if error.code < 500 else put_off
                if (put_off and is_patient) or error.code in _LOGIN_NEEDED or refused.keys() == set(settings.to):
                    raise put_off or error from None
        await client.data(content)
    return refused


def _in_words(error: Exception) -> str:
    if isinstance(error, aiosmtplib.SMTPResponseException):
        return f"SMTP {error.code}: {' '.join(error.message[:300].split())}"
    cause = error.__cause__ or error
    if isinstance(cause, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({cause.verify_message}); tls.ca names a private authority"
    return str(error) or "it did not answer in time"
