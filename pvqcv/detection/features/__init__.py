"""From pixels to PVQ blocks, colour features and the networks' first layer."""
