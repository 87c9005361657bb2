"""Shards, and the engines that run them in process or on Ray. The only place that imports Ray."""
