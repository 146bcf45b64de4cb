"""CSV, TSV, xlsx and JSON Lines, as people and their spreadsheets save them.

A source (`delimited`, `workbook`, `jsonlines`) gives rows of text. `header` finds what the columns mean, `plan`
compiles that once, and `table` takes each row through the plan.
"""

from adapters.tabular.adapter import Tabular

__all__ = ["Tabular"]
