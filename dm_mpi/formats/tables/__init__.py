"""From any table to a `Table`: `registry.open_table` finds its header, and `read` its columns."""
