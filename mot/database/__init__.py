"""The SQLite store of `mot watch`: its tables, and writing, pruning and reading them."""
