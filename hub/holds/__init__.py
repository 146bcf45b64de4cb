"""Screening decisions, and what releases or blocks a held payment."""
