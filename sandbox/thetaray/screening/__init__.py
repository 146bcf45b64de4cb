"""Screening of payments and customers. A name that holds `Sanctioned` or `Exposed` matches a list."""
