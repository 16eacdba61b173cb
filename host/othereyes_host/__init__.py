"""What runs beside the people watching: the web viewer."""
