"""The driver's work on paths: building them from messages, and improving them."""
