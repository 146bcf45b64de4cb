from hub.sdk import Manifest, Operation

# Each is as it is unless the connection says otherwise.
OPEN_CASE = Operation("open_case", "Open a case", repeat_safe=False)
ADD_ALERTS = Operation("add_alerts", "Add alerts to a case", repeat_safe=False)
SEND_VERDICT = Operation("send_verdict", "Send a verdict to the source of its alert", repeat_safe=False)
SEND_EVENT = Operation("send_event", "Send a routed event", repeat_safe=False)
SCREEN = Operation("screen", "Screen a payment or an actor", repeat_safe=False)

CHECK_CASE = Operation("check_case", "Ask for the status of one case now", repeat_safe=True)

MANIFEST = Manifest("rest", "Any JSON API", (OPEN_CASE, ADD_ALERTS, SEND_VERDICT, SEND_EVENT, SCREEN, CHECK_CASE))
