// A real OpenID provider on loopback. Its development pages take any login name and password.
const [modules, port, hubUrl] = process.argv.slice(2);

const PEOPLE = {
  ada: { name: "Ada Example", institution: "bank-a", roles: ["analyst", "operator"] },
  visitor: { name: "Vic Example", institution: "bank-a", roles: [] },
};

import(`${modules}/oidc-provider/lib/index.js`).then(({ default: Provider }) =>
  new Provider(`http://localhost:${port}`, {
    clients: [{ client_id: "aml-hub", client_secret: "s3cret+/ :", redirect_uris: [`${hubUrl}/session/callback`] }],
    pkce: { required: () => true },
    claims: { openid: ["sub"], profile: ["name", "institution", "roles"] },
    conformIdTokenClaims: false,
    findAccount: (_, id) => ({ accountId: id, claims: () => ({ sub: id, ...PEOPLE[id] }) }),
  }).listen(Number(port), "127.0.0.1"),
);
