"""Sequences of frames, and the loop that takes each through a `Pipeline`."""
