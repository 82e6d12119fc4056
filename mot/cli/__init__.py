"""The `mot` command: one file a command, each of which parses, calls the library and prints."""
