"""What an operator can ask of Trace: one alert, a payment's id, a trace, a picture."""

from datetime import timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from adapters.mastercard_trace import wire
from adapters.mastercard_trace.channels import OUTBOUND_TRACES, TRACES, read_trace
from adapters.mastercard_trace.client import Client
from adapters.mastercard_trace.identity import AlertType
from adapters.mastercard_trace.manifest import MATCH_PAYMENT, TRACE
from adapters.mastercard_trace.numbers import scheme_id
from adapters.mastercard_trace.settings import SchemeCode
from hub.domain import Alert, Money, Transaction, describe
from hub.sdk import Context, Download, MissingField, Refused, Settings

TraceId = Annotated[str, Field(min_length=10, max_length=100)]
AccountNumber = Annotated[str, Field(min_length=5, max_length=34)]

_SERVICES = {"fps": "FPS", "faster payment": "FPS", "faster payments": "FPS", "bacs": "Bacs"}
_OUT_OF_SCHEME = "OSS"
_LARGEST_AMOUNT = 5 * 10**12
_MEDIA_TYPES = {"svg": "image/svg+xml", "pdf": "application/pdf"}


class AlertParams(Settings):
    type: AlertType
    id: TraceId = Field(description="Trace's id for the alert.")


class Details(Settings):
    debtor_account: AccountNumber
    creditor_account: AccountNumber
    occurred_at: AwareDatetime
    amount: Money

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if not 1 <= self.amount.minor_units() <= _LARGEST_AMOUNT:
            raise ValueError(f"amount: Trace takes 1 to {_LARGEST_AMOUNT} minor units")
        return self


class MatchParams(Settings):
    payment: str | None = Field(default=None, min_length=1, description="A payment's hub id or `source_id`.")
    details: Details | None = Field(default=None, description="For a payment that the hub does not hold.")
    service: SchemeCode | None = Field(default=None, description="Such as FPS or Bacs; OSS for one outside the scheme.")

    @model_validator(mode="after")
    def _names_one_payment(self) -> Self:
        ways = [name for name in ("payment", "details", "txn_id") if name in type(self).model_fields]
        if sum(getattr(self, name) is not None for name in ways) != 1:
            raise ValueError(f"give exactly one of: {', '.join(ways)}")
        return self


class TraceParams(MatchParams):
    type: str = Field(min_length=5, max_length=100, description="What was reported, such as FRAUD or ROMANCE_SCAM.")
    txn_id: TraceId | None = Field(default=None, description="The scheme's id, such as a candidate of a match.")
    outbound: bool = Field(default=False, description="Whether `txn_id` came from a match with the service OSS.")


class PictureParams(Settings):
    id: TraceId = Field(description="Trace's id for the network alert.")
    format: Literal["svg", "pdf"] = "svg"
    width: int | None = Field(default=None, ge=1)
    height: int | None = Field(default=None, ge=1)
    legend: bool | None = None
    axis: Literal["time", "seq", "gen"] | None = None
    colours: Literal["light", "dark"] | None = None


async def get_alert(client: Client, params: AlertParams, context: Context) -> object:
    alert = (await client.alert(context, params.type, params.id)).json()
    context.submit(f"{params.type}s", {"alerts": [alert]})
    return alert


async def match_payment(client: Client, params: MatchParams, context: Context) -> dict[str, Any]:
    details, scheme = (params.details, None) if params.details else await _stored(client, params.payment or "", context)
    service = params.service or _SERVICES.get((scheme or "").lower()) or client.settings.service
    if service is None:
        raise MissingField("service", "give the scheme's code as a parameter, or as the connection's setting")
    # No currency is sent, so Trace would find the same figure in its own.
    in_pounds = ("GBP",) if service in _SERVICES.values() else ()
    is_comparable = details.amount.currency in (client.settings.currency or client.site.currency, *in_pounds)
    body = {
        "service": service,
        "sourceID": details.debtor_account,
        "beneficiaryID": details.creditor_account,
        "transactionTime": wire.timestamp(details.occurred_at),
        "amount": details.amount.minor_units(),
    }
    candidates = []
    for found in (await client.post(context, "/transaction-id-matches", body)).parse(wire.Matches).matches or ():
        time = found.time and client.site.aware(found.time)
        same_time = time is not None and abs(time - details.occurred_at) < timedelta(seconds=1)
        amount = None if found.amount is None else Money.from_minor_units(found.amount, details.amount.currency)
        candidates.append(
            {
                "txn_id": found.txn_id,
                "occurred_at": time and time.isoformat(),
                "amount": amount and amount.model_dump(),
                # An out-of-scheme match returns what the creditor sent on, never the payment that was asked about.
                "exact": same_time and amount == details.amount and is_comparable and service != _OUT_OF_SCHEME,
            }
        )
    return {"candidates": candidates}


async def trace(client: Client, params: TraceParams, context: Context) -> dict[str, Any]:
    """Tracing the wrong payment puts innocent people under suspicion, so a near match is left to an operator."""
    if params.txn_id:
        txn_id = wire.OUTBOUND + params.txn_id.removeprefix(wire.OUTBOUND) if params.outbound else params.txn_id
    else:
        match = await context.step(MATCH_PAYMENT, lambda: match_payment(client, params, context))
        exact = {candidate["txn_id"] for candidate in match["candidates"] if candidate["exact"]}
        if len(exact) != 1 or not all(exact):
            return {"traced": False, **match}
        txn_id = exact.pop()
    found: list[str] = []

    async def request() -> None:
        url = client.settings.url.at("/financial-crime/networks/{id}", id=txn_id)
        reply = await client.get(context, url, {"type": params.type})
        context.submit(OUTBOUND_TRACES if txn_id.startswith(wire.OUTBOUND) else TRACES, reply.body)
        alerts = (item for item in read_trace(reply.json(), client.site) if isinstance(item, Alert))
        found.extend(alert.source_id for alert in alerts if not alert.extra.get("retraction"))

    await context.step(TRACE, request)
    return {"traced": True, "txn_id": txn_id, "alerts": found}


async def get_picture(client: Client, params: PictureParams, context: Context) -> Download:
    """The address is built from the id. An alert's `vizURL` may point anywhere, and is never followed."""
    query = {
        "format": params.format.upper(),
        "width": params.width,
        "height": params.height,
        "legend": params.legend,
        "type": params.axis and params.axis.upper(),
        "colour_mode": params.colours and params.colours.upper(),
    }
    url = client.settings.url.at("/financial-crime/visualisations/networks/{id}", id=params.id)
    media_type = _MEDIA_TYPES[params.format]
    return Download(media_type, (await client.get(context, url, query, f"{media_type}, application/json")).body)


async def _stored(client: Client, payment_id: str, context: Context) -> tuple[Details, str | None]:
    stored = await context.find(Transaction, payment_id)
    if stored is None:
        raise Refused("payment: the hub holds no payment with this id")
    payment, dossier = stored.record, await context.dossier([stored])
    with_bank_code = client.settings.match_with_bank_code
    try:
        details = Details(
            debtor_account=scheme_id(payment, "debtor", dossier, with_bank_code=with_bank_code),
            creditor_account=scheme_id(payment, "creditor", dossier, with_bank_code=with_bank_code),
            occurred_at=payment.occurred_at,
            amount=payment.amount,
        )
    except ValueError as error:
        raise Refused(f"Trace cannot match this payment: {describe(error)}") from None
    return details, payment.scheme
