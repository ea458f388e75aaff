"""The SQLite database: its versions, writing with no loss, and the history that it gives."""
