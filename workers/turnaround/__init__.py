"""Turnaround times: when a shop will finish each job, and what it can promise.

There are two ways in. `forecast.py` forecasts a shop's jobs as of one moment, from its `floor/`
and its `model/`. `learning.learner.Learner` keeps that model up to date. `service/` runs both on
what Redis holds, and `baselines/` has what they are compared with.
"""
