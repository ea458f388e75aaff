"""Searching again only where a fixed camera's picture has changed."""
