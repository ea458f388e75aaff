"""How the pixels of a camera move from frame to frame."""
