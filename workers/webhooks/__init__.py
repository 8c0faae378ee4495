"""Pushes the events of a stream to an HTTP address, as the Standard Webhooks specification says."""
