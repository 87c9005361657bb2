"""Where the shards run, and how the driver talks to them. The only place that imports Ray."""
