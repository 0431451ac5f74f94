"""The compiled inner loops. They allocate nothing, hold no GIL and start no threads."""
