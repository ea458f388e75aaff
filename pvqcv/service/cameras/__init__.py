"""From a camera's frames to its counts and the time that it watched."""
