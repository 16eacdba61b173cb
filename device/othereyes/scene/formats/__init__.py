"""Picture files: one module per format, and the parts that they share. `scene.files` is the way in."""
