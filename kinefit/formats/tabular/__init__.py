"""Tables of text: CSV, TSV and their dialects."""
