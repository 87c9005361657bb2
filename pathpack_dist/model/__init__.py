"""The nouns: data that knows nothing of files, shards or methods."""
