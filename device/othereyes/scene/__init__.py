"""The Scene record, its projections and its file formats."""
