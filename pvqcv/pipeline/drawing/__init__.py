"""The outputs that need a frame's pixels: copies, crops, previews and windows."""
