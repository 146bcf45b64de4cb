"""Airflow, and the export and import of settings."""
