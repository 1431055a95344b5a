"""Orders and cuts by METIS, which runs in a helper process.

While it works, METIS replaces its process's handlers for SIGTERM and SIGABRT, reseeds the C
library's random numbers, and holds the interpreter. None of that may happen to the user's program.
"""
