"""What the day-ahead and real-time markets share: resources, model rows, prices and results."""
