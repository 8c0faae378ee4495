"""Issue and revoke credentials for Redis and the HTTP API."""
