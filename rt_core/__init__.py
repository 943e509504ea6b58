"""The real-time core: messages, the vehicle description, the loop, the supervisor and the log."""
