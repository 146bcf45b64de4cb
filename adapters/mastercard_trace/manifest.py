from hub.sdk import Manifest, Operation

LIST_ACCOUNT_ALERTS = Operation("list_account_alerts", "Poll alerts on accounts", repeat_safe=True)
LIST_TRANSACTION_ALERTS = Operation("list_transaction_alerts", "Poll alerts on payments", repeat_safe=True)
LIST_NETWORK_ALERTS = Operation("list_network_alerts", "Poll alerts on dispersion networks", repeat_safe=True)
GET_ALERT = Operation("get_alert", "Fetch and store one account, transaction or network alert", repeat_safe=True)
MATCH_PAYMENT = Operation("match_payment", "Find the scheme's ids for a payment", repeat_safe=True)
GET_PICTURE = Operation("get_picture", "Download a network as SVG or PDF", repeat_safe=True)
# Both of these can raise alerts at other banks, although a trace is a GET.
TRACE = Operation("trace", "Follow a payment's funds through the scheme", repeat_safe=False)
SEND_FEEDBACK = Operation("send_feedback", "Label an alert as a mule or as legitimate", repeat_safe=False)

MANIFEST = Manifest(
    "mastercard_trace",
    "Mastercard Trace",
    (
        LIST_ACCOUNT_ALERTS,
        LIST_TRANSACTION_ALERTS,
        LIST_NETWORK_ALERTS,
        GET_ALERT,
        SEND_FEEDBACK,
        MATCH_PAYMENT,
        TRACE,
        GET_PICTURE,
    ),
)
