"""Writing the results folder and a schedule's history."""
