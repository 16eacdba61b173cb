"""The device service: settings, sources and the frame loop."""
