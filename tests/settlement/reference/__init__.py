"""A second settlement, in exact fractions and plain loops, that shares no code with the SQL."""
