"""Postgres: tables, transactions, migrations and encryption at rest."""
