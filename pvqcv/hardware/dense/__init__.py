"""The whole dense detector as one design, from colour pixels to candidate boxes."""
