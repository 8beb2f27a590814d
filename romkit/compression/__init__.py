"""Images and arrays stored as low-rank factors, and restored from them."""
