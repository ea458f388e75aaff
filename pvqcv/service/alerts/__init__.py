"""Alerts: when one is due, and sending it."""
