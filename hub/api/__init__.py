"""The HTTP API. Routes parse, call and present; the work is done in the packages below."""
