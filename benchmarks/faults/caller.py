"""Calling the hub as a careful sender does: through either API process, and again until it acknowledges."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import cycle
from typing import Any

import httpx

from hub.domain import dump_json
from sandbox.driver import plain_client

_PATIENCE_SECONDS = 180


class Caller:
    def __init__(self, urls: Sequence[str], key: str) -> None:
        self._urls = cycle(urls)
        self.client = plain_client(headers={"Authorization": f"Bearer {key}"})

    def post(
        self, path: str, body: object, headers: Mapping[str, str] | None = None, accept: int = 200
    ) -> httpx.Response:
        return self._insist("POST", path, dump_json(body), headers, accept)

    def get(self, path: str) -> Any:
        return self._insist("GET", path, None, None, 200).json()

    def deliveries(self, *states: str) -> Iterator[dict[str, Any]]:
        for state in states:
            query: dict[str, str] = {"state": state, "limit": "1000"}
            while True:
                page = self.get(f"/v1/deliveries?{httpx.QueryParams(query)}")
                yield from page["items"]
                if page["next"] is None:
                    break
                query["cursor"] = page["next"]

    def _insist(
        self, method: str, path: str, body: bytes | None, headers: Mapping[str, str] | None, accept: int
    ) -> httpx.Response:
        """Only silence and 503 are tried again. No fault excuses a refusal, or a plain 500."""
        give_up_at = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < give_up_at:
            with suppress(httpx.TransportError):
                reply = self.client.request(method, next(self._urls) + path, content=body, headers=headers)
                if reply.is_success or reply.status_code == accept:
                    return reply
                if reply.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                    raise RuntimeError(f"{method} {path} was answered with {reply.status_code}: {reply.text}")
            time.sleep(0.05)
        raise TimeoutError(f"the hub did not answer {method} {path} in {_PATIENCE_SECONDS} seconds")
