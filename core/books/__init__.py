"""The risk of money held in several series."""
