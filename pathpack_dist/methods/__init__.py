"""The message-passing methods: the paper's `bp`, and `auto`."""
