"""`othereyes validate`: the models against other programs, against people and against their papers."""
