"""One reader a format. Each has `read(request)`, and imports its library only when called."""
