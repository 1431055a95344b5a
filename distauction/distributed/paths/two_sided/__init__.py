"""The forward and reverse halves of one path, on separate workers."""
