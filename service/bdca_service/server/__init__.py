"""What surrounds every request: the connection, the log line and the metrics."""
