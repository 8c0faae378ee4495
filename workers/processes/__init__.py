"""The processes of a running system. Any number of each may run, on any machine."""
