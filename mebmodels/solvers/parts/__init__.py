"""The machinery inside the algorithms, kept out of their files so that those read as pseudo-code."""
