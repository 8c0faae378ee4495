"""A shop's floor as its foreman sees it: the jobs, the plan, and the taps that report work."""
