"""The read-only status page and /healthz."""
