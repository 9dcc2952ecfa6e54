"""Back ends that give or take samples."""
