"""Which columns of a table to read."""

from dataclasses import dataclass

#: As the name of a column, this says that there is none.
NO_COLUMN = "none"


@dataclass(frozen=True)
class Choice:
    """The columns that the user named. The others are found by their usual names."""

    from_column: str | None = None
    to_column: str | None = None
    weight: str | None = None
    capacity: str | None = None
