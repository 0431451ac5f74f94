"""From the bytes of a request to options and arrays, within the limits."""
