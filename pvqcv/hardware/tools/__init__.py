"""Simulating, placing and routing a design."""
