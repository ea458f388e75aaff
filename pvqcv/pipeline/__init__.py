"""A whole run, from sources to results. `pvqcv.detect`, `pvqcv.track` and `pvqcv.count` are its face."""
