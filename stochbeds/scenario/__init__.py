"""Read, validate and resolve scenario files."""
