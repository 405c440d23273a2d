"""Reading gridded earth models from the files that people have."""
