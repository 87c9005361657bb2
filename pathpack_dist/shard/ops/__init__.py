"""The supersteps that a shard can take, by their job. Calling one of these functions makes an `Op` for the driver."""
