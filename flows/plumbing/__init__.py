"""What every part of the flows needs: errors, progress and child processes."""
