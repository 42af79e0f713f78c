"""The result of a run, and all that writes it: tables, exports, diagnostics and the report."""
