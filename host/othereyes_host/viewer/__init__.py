"""The web viewer: device ─ Uplink ─ Relay ─ one Watcher per browser ─ the page."""
