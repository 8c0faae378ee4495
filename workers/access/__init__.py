"""Who may do what. One credential is both a Redis ACL user and an HTTP token."""
