from hub.sdk import Manifest, Operation

LOGIN = Operation("login", "Exchange a signed assertion for a token, over mutual TLS", repeat_safe=True)
# Thredd is not documented to absorb a repeated event, and each one feeds its profile of the customer.
SCORE_PAYMENT = Operation("score_payment", "Send a payment as paymentRT and read its scam score", repeat_safe=False)
REPORT_PAYMENT = Operation(
    "report_payment",
    "Send a payment, or its later status, as paymentNRT",
    repeat_safe=False,
    assumed="The event takes counterpartyBranchId, which its table omits; `report_counterparty_branch` turns it off.",
)
LABEL_PAYMENT = Operation("label_payment", "Confirm a fraud or scam as paymentTransactionReturn", repeat_safe=False)
CHECK_LABEL = Operation(
    "check_label", "Raise a finding if a risk in the portal was labelled too; Thredd is not called", repeat_safe=True
)
RECEIVE_REVIEW = Operation(
    "receive_review",
    "Take event 105, an analyst's review in Thredd's portal",
    repeat_safe=True,
    assumed="A confirmed risk has the reviewStatus `risk`; `risk_statuses` corrects it.",
)
REGISTER_WEBHOOK = Operation(
    "register_webhook",
    "Subscribe the hub to event 105",
    repeat_safe=False,
    assumed="It is at `url` and takes programManagerCode; set `webhook.api_url` and `webhook.send_program_code`.",
)
LIST_NOTIFICATIONS = Operation(
    "list_notifications",
    "Catch up on notifications that were missed",
    repeat_safe=True,
    assumed="It is at `url`, and 30 days are enough at first; set `webhook.api_url` and `webhook.catch_up_days`.",
)

MANIFEST = Manifest(
    "thredd",
    "Thredd Scam Transaction Monitoring",
    (
        LOGIN,
        SCORE_PAYMENT,
        REPORT_PAYMENT,
        LABEL_PAYMENT,
        CHECK_LABEL,
        RECEIVE_REVIEW,
        REGISTER_WEBHOOK,
        LIST_NOTIFICATIONS,
    ),
)
