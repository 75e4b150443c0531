"""Storage in real time: the value of its energy, its level, and its columns in a dispatch."""
