"""What an observer cannot see in a picture, as figures and as a report."""
