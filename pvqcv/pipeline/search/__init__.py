"""Finding the people of one frame: where, and with which detector."""
