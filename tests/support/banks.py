"""A central bank and the banks that it oversees."""

from hub.domain import Account, Alert, Money, Network, Party, Transaction

_PLACE = {"currency": "EUR", "timezone": "Europe/Amsterdam"}
INSTITUTIONS = {
    "central": {"name": "Central Bank", **_PLACE, "supervises": True},
    "bank-a": {"name": "Bank A", **_PLACE, "bics": ["AAAANL2A"], "bank_codes": ["11"]},
    "bank-b": {"name": "Bank B", **_PLACE, "bics": ["BBBBNL2A"], "bank_codes": ["22"]},
    "bank-c": {"name": "Bank C", **_PLACE, "bics": ["CCCCNL2A"], "case_due_days": 1},
}


def iban(bank, number):
    return f"NL00{bank.upper() * 4}{number:010d}"


def items(client, path, **params):
    reply = client.get(path, params=params)
    assert reply.status_code == 200, reply.text
    return reply.json()["items"]


def post(client, path, body):
    reply = client.post(path, json=body)
    assert reply.is_success, reply.text
    return reply.json()


def everything_of(hub, institution):
    """As text: each row that the institution has in any table, and all that its administrator can fetch."""
    walled = "SELECT table_name FROM information_schema.columns WHERE column_name = 'institution'"
    rows = [
        row.text
        for (table,) in hub.sql(walled)
        for row in hub.sql(f"SELECT t::text AS text FROM {table} t WHERE institution = %s", [institution])
    ]
    client = hub.caller("admin", institution)
    paths = [path for path, methods in hub.anyone.get("/openapi.json").json()["paths"].items() if "get" in methods]
    addresses = [path for path in paths if "{" not in path and path.startswith("/v1/")]
    for table in ("alerts", "cases", "messages", "deliveries"):
        ids = [str(row.id) for row in hub.sql(f"SELECT id FROM {table} WHERE institution = %s", [institution])]
        addresses += [
            path.replace("{id}", each) for path in paths if path.startswith(f"/v1/{table}/{{id}}") for each in ids
        ]
    return "\n".join([*rows, *(client.get(address).text for address in addresses)])


def network_alert(accounts, payments):
    """`accounts` maps each number to its bank's code, and `payments` are pairs of numbers."""
    network = Network(
        accounts=[
            Account(source_id=number, account_number=number, bank_code=bank, name=f"Holder of {number}")
            for number, bank in accounts.items()
        ],
        transactions=[
            Transaction(
                source_id=f"payment-{place}",
                occurred_at="2026-03-01T09:30:00Z",
                amount=Money(value="10", currency="EUR"),
                debtor=Party(account_number=debtor),
                creditor=Party(account_number=creditor),
            )
            for place, (debtor, creditor) in enumerate(payments)
        ],
    )
    whole = {"title": "All of it", "reasons": ["All of it"], "url": "All of it", "extra": {"about": "All of it"}}
    return Alert(source_id="network-1", kind="mule_network", network=network, **whole)
