"""From a request to what a route needs: who calls, with which options and which data."""
