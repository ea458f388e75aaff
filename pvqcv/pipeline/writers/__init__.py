"""Result files: records, tables, events, summaries and plots."""
