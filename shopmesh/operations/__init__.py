"""What both the commands and the pages do to a running system."""
