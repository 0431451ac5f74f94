"""What each kind of job may be asked, and the shape of its result."""
