"""Drafting a mapping from a file's header and first rows.

`excerpt` finds the columns, `headings` knows what they are usually called, `guesses` and `payments` decide what each
holds, and `draft` writes that down.
"""
