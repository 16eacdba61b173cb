"""The model of the eye. It knows nothing of cameras, files, sockets or clocks."""
