"""The options of each command, job files, and the checks of folders."""
