"""Compiled passes over the data. No algorithm's logic lives here."""
