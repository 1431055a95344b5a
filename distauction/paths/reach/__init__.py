"""Trees with several roots or a limit, and what is added up along their paths."""
