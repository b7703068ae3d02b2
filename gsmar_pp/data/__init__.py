"""Series and their dates, from a frame, an array or a file."""
