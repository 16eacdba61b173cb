"""Pictures, contact sheets and films made from files, with no camera and no clock."""
