"""The five systems, one a file."""
