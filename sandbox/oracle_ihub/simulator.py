import secrets
from base64 import b64encode
from collections import Counter
from itertools import count
from typing import Any

from aiohttp import web
from pydantic import BaseModel, ConfigDict, ValidationError

from sandbox.oracle_ihub.schema import EventRequest
from sandbox.simulator import Refusal, Simulator, read_json, reply

CLIENT_ID = "hub"
CLIENT_SECRET = "sandbox-oracle-secret"
INSTANCE = "prod"
STATUSES = {
    "NW": "New",
    "INV": "Investigation",
    "PNDR": "Pending Review",
    "RNPR": "Review in Progress",
    "CCFP": "Closed False Positive",
    "CCTMEC": "Closed True Match Exit Completed",
    "CCTMER": "Closed True Match Exit Required",
    "CCTMM": "Closed True Match Monitored",
    "CCTNM": "Closed True Match Not Monitored",
    "CLS_AE": "Closed Auto Eliminated",
}
_BASIC = "Basic " + b64encode(f"{CLIENT_ID}:{CLIENT_SECRET}".encode()).decode()
_STATUS_BATCH = 100


class Switches(BaseModel):
    """What Oracle's document leaves open. The defaults are the ones under which a mistake does most harm."""

    model_config = ConfigDict(extra="forbid")

    refuse_repeats: bool = False
    """Whether an Event Code that is already on record is refused, or makes a second event and case."""
    ignore_case_id: bool = False
    """Whether events that name a case get a new one all the same."""
    text_entity_ids: bool = False
    """Whether an Entity Id may be other than a number."""
    event_domains: list[str] | None = None
    case_domains: list[str] | None = None
    """The business domains that the site has for each. None takes any."""


def _error(message: str, status: int = 400) -> Refusal:
    return Refusal(status, {"STATUS": "ERROR", "message": message})


class OracleIhubSimulator(Simulator):
    name = "oracle_ihub"

    def __init__(self) -> None:
        super().__init__()
        self.switches = Switches()
        self.cases: dict[str, dict[str, Any]] = {}
        """By id, such as `CA1001`, oldest first."""
        self.events: list[dict[str, Any]] = []
        """All that were taken, repeats included. `case` is None for one that was not promoted."""
        self._times_taken: Counter[str] = Counter()
        self._tokens: set[str] = set()
        self._case_numbers, self._runs = count(1001), count(1)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/oauth2/v1/token", self._login),
            web.post(f"/{INSTANCE}/event", self._take_events),
            web.post("/data-api-service/API/getData/cscasestatusfeedback", self._statuses),
            web.post("/_sim/cases/{case}/status", self._control_status),
            web.post("/_sim/switches", self._control_switches),
            web.delete("/_sim/tokens", self._control_tokens),
        ]

    def state(self) -> dict[str, Any]:
        return {"cases": list(self.cases.values()), "events": self.events, "repeated_events": self.repeated_events()}

    def repeated_events(self) -> dict[str, int]:
        """How often each Event Code was taken, of those taken more than once."""
        return {code: times for code, times in list(self._times_taken.items()) if times > 1}

    def set_status(self, case: str, code: str) -> None:
        """Play the analyst. Any code will do, since a site can add its own."""
        self.cases[case]["status"] = code

    def revoke_tokens(self) -> None:
        self._tokens.clear()

    async def _login(self, request: web.Request) -> web.Response:
        form = await request.post()
        if request.headers.get("Authorization") != _BASIC:
            raise Refusal(401, {"error": "invalid_client"})
        if (form.get("grant_type"), form.get("scope")) != ("client_credentials", "urn:opc:idm:__myscopes__"):
            raise Refusal(400, {"error": "invalid_request"})
        self._tokens.add(token := secrets.token_urlsafe())
        return reply({"access_token": token, "token_type": "Bearer", "expires_in": 3600})

    async def _authorised_body(self, request: web.Request) -> Any:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme != "Bearer" or token not in self._tokens:
            raise _error("no valid token", 401)
        if request.content_type != "application/json":
            raise _error("the body must be JSON", 415)
        return await read_json(request)

    async def _take_events(self, request: web.Request) -> web.Response:
        body = await self._authorised_body(request)
        try:
            parsed = EventRequest.model_validate(body)
        except ValidationError as error:
            raise _error(str(error)) from None
        self._check_codes(parsed)
        groups = parsed.event_group
        if any(group.case_id is not None and f"CA{group.case_id}" not in self.cases for group in groups):
            raise _error("no such case")
        codes = [listed.event.event_code for group in groups for listed in group.event_list]
        if self.switches.refuse_repeats and any(code in self._times_taken for code in codes):
            raise Refusal(400, {"STATUS": "FAILED", "MESSAGE": "Event lookup entry already exists."})
        self._times_taken.update(codes)
        made = [self._record(group, body) for group in body["Event Group"]]
        return reply({"CaseList": [case for case in made if case], "RunSkey": next(self._runs)})

    def _check_codes(self, request: EventRequest) -> None:
        switches = self.switches
        if not (switches.text_entity_ids or all(str(each).isdecimal() for each in request.entity_ids())):
            raise _error("Entity Id is a number")
        for group in request.event_group:
            of_events = {listed.event.business_domain for listed in group.event_list}
            of_events |= {
                it["Business Domain"]
                for listed in group.event_list
                for it in listed.event_screening_matches
                if "Business Domain" in it
            }
            of_case = {group.event_group_attributes.get(key) for key in ("Business Domain", "Busines Domain Code")}
            for sent, known in ((of_events, switches.event_domains), (of_case - {None}, switches.case_domains)):
                if known is not None and not sent <= set(known):
                    raise _error("no such business domain")

    def _record(self, group: dict[str, Any], body: dict[str, Any]) -> dict[str, Any] | None:
        case = self._case_for(group, body) if group["Promotion Flag"] == "Y" else None
        first = len(self.events) + 1
        for listed in group["Event List"]:
            code, reason = listed["Event"]["Event Code"], listed["Event"].get("Event Reason")
            self.events.append({"code": code, "case": case and case["id"], "reason": reason, "sent": listed})
            if case:
                case["events"].append(code)
        if case is None:
            return None
        case["entities"] += body["Entity List"]
        if comment := group["Event Group Attributes"].get("Case Comments"):
            case["comments"].append(comment)
        own_codes = list(range(first, len(self.events) + 1))  # Oracle answers with its own, not with those sent
        return {"Case InternalId": case["id"], "CaseId": int(case["id"][2:]), "EventCode": own_codes}

    def _case_for(self, group: dict[str, Any], body: dict[str, Any]) -> dict[str, Any]:
        """A closed case takes events without a word, and nobody looks at them."""
        if group["caseId"] is not None and not self.switches.ignore_case_id:
            return self.cases[f"CA{group['caseId']}"]
        case, attributes = f"CA{next(self._case_numbers)}", group["Event Group Attributes"]
        self.cases[case] = {
            "id": case,
            "type": attributes["Case Type Code"],
            "status": "NW",
            "title": attributes.get("Case Title") or attributes.get("Case Title Name"),
            "description": attributes.get("Case Description"),
            "attributes": attributes,
            "primary_entity": body["Primary Entity"],
            "entities": [],
            "events": [],
            "comments": [],
        }
        return self.cases[case]

    async def _statuses(self, request: web.Request) -> web.Response:
        body = await self._authorised_body(request)
        asked = body.get("caseId") if isinstance(body, dict) else None
        if not (isinstance(asked, list) and 0 < len(asked) <= _STATUS_BATCH):
            raise _error(f"caseId must list 1 to {_STATUS_BATCH} cases")
        if not all(isinstance(case, str) and case.startswith("CA") for case in asked):
            raise _error("a case id starts with CA")
        codes = {case: self.cases[case]["status"] for case in asked if case in self.cases}
        rows = [
            {"Case_Status": STATUSES.get(code, code), "Case_Internal_Identifier": case, "Case_Status_Code": code}
            for case, code in codes.items()
        ]
        return reply({"result": rows})

    async def _control_status(self, request: web.Request) -> web.Response:
        case, body = request.match_info["case"], await read_json(request)
        if case not in self.cases:
            raise _error("no such case", 404)
        if not (isinstance(body, dict) and isinstance(body.get("code"), str)):
            raise _error('the body must be like {"code": "CCFP"}')
        self.set_status(case, body["code"])
        return reply(self.cases[case])

    async def _control_switches(self, request: web.Request) -> web.Response:
        try:
            self.switches = Switches.model_validate_json(await request.read())
        except ValidationError as error:
            raise _error(str(error)) from None
        return reply(self.switches.model_dump())

    async def _control_tokens(self, request: web.Request) -> web.Response:
        self.revoke_tokens()
        return reply({"tokens": 0})
