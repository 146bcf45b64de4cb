"""An OpenID Connect issuer on loopback."""

import time

from aiohttp import web
from joserfc import jwk, jwt

from sandbox.simulator import Simulator

ISSUER, AUDIENCE = "https://id.example", "aml-hub"


def new_key(kid):
    return jwk.ECKey.generate_key("P-256", {"kid": kid})


class IssuerSimulator(Simulator):
    name = "issuer"

    def __init__(self):
        super().__init__()
        self.keys = [new_key("first")]
        self.status = 200
        self.fetches = 0

    def routes(self):
        return [web.get("/jwks", self._publish), web.get("/elsewhere", self._publish)]

    def state(self):
        return {"fetches": self.fetches}

    async def _publish(self, request):
        self.fetches += 1
        published = [{"kty": "unheard-of"}, *(key.as_dict(private=key.key_type == "oct") for key in self.keys)]
        return web.json_response({"keys": published}, status=self.status, headers={"Location": "elsewhere"})

    def token(self, key=None, header=None, **claims):
        """A claim that is None is left out."""
        key = key or self.keys[0]
        usual = {"iss": ISSUER, "aud": AUDIENCE, "sub": "ada", "exp": int(time.time()) + 600}
        claims = {**usual, "institution": "bank-a", "roles": ["reader"], **claims}
        header = {"alg": "ES256", "kid": key.kid, **(header or {})}
        return jwt.encode(header, {name: value for name, value in claims.items() if value is not None}, key)
