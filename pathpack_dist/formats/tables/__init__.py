"""Graphs with one arc a row: delimited text, sheets, Parquet and Arrow."""
