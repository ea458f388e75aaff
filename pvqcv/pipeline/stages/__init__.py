"""The line of stages from sources to results: decode, detect, track and count."""
