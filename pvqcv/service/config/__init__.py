"""The TOML file: its keys, reading it, and editing it in place."""
