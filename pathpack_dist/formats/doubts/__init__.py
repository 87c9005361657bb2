"""The general nets that every input passes once it is read. They change no reading, and only warn."""
