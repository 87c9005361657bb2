"""Reading a large table in pieces, so that no process need hold it all."""
