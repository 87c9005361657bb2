"""The scaling test: what one solve costs on several numbers of shards."""
