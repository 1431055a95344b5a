"""Files that users keep, each with a format version."""
