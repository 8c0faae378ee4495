"""Test, train and manage the shops' turnaround models."""
