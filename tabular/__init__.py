"""Tables: reading them, choosing and transforming their columns, and the fitted model."""
