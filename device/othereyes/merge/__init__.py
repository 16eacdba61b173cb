"""From raw exposures to a Scene in cd/m²."""
