"""Passes over the data, compiled and in NumPy. No algorithm's logic lives here."""
