"""An actor as a customer to screen."""

from typing import Any

from adapters.thetaray.screening.fields import CustomerExtra, extra_of, whole_name
from adapters.thetaray.screening.ids import customer_id
from adapters.thetaray.settings import Screening
from adapters.thetaray.wire import present
from hub.domain import Actor
from hub.sdk import MissingField

_TYPES = {"person": "individual", "organisation": "company"}
_SEXES = {"female": "F", "male": "M"}


def requests(actor: Actor, screening: Screening) -> dict[str, dict[str, Any]]:
    """A request holds one name, so each other name has its own, under that name. The main one is under "".

    ThetaRay keeps a customer's latest data for rescreening, so the main request goes last and only it is saved.
    """
    main = _request(actor, screening)
    unsaved = {key: value for key, value in main.items() if key != "rescreeningProfiles"}
    others = {}
    for name in actor.names:
        if name.strip() and name != actor.full_name:
            data = main["requestData"] | {"fullName": whole_name(name, "other_names")}
            others[name] = unsaved | {"requestData": data, "saveForRescreening": False}
    return others | {"": main}


def _request(actor: Actor, screening: Screening) -> dict[str, Any]:
    """Fields that belong to another type of customer are left out: ThetaRay answers them with a 422."""
    extra = extra_of(actor, CustomerExtra)
    customer_type = extra.type or _TYPES.get(actor.kind or "")
    if customer_type is None:
        raise MissingField("kind", "ThetaRay must know whether the customer is a person or an organisation")
    addresses = [text for address in actor.addresses if (text := str(address))]
    if not addresses:
        raise MissingField("addresses", "ThetaRay screens no customer without one")
    if actor.country and actor.country not in {address.country for address in actor.addresses}:
        addresses.append(actor.country)  # the request has no other place for where the customer lives
    data: dict[str, Any] = {
        "id": customer_id(actor.source_id),
        "type": customer_type,
        "fullName": whole_name(actor.full_name, "name"),
        "addresses": addresses,
        "identityDocuments": [{"number": document.number} for document in actor.documents],
    }
    if customer_type in ("individual", "agent"):
        data["sex"] = _SEXES.get(actor.gender or "")
        data["nationalities"] = actor.nationalities
        data["dateOfBirth"] = actor.birth_date and actor.birth_date.isoformat()
        data["placeOfBirth"] = actor.birth_country
    else:
        data["bic"] = actor.bic if customer_type == "company" else None
        data["datesOfRegistry"] = actor.registered_on and [actor.registered_on.isoformat()]
        data["placesOfRegistry"] = actor.registration_country and [actor.registration_country]
    save = extra.saveForRescreening
    return present(
        {
            "requestData": present(data),
            "sourceData": extra.sourceData,
            "profile": extra.profile or screening.profile,
            "saveForRescreening": screening.save_for_rescreening if save is None else save,
            "rescreeningProfiles": extra.rescreeningProfiles or screening.rescreening_profiles,
        }
    )
