"""The searches behind a certificate. Nothing here is trusted: the checker has the last word."""
