"""Reading vendors' messages, which put numbers where text is documented and add fields without notice."""

from pydantic import BaseModel, ConfigDict


class Wire(BaseModel):
    """The base of a vendor's inbound message. Unknown fields are kept in `model_extra`."""

    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True, hide_input_in_errors=True, defer_build=True)
