"""Speed, measured against other programs in the same run."""
