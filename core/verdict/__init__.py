"""The questions, their primary tests, and the one verdict that they give."""
