"""One camera's `Pipeline`, and the loops around it: `pvqcv.detect`, `pvqcv.track` and `pvqcv.count`."""
