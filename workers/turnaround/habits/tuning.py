"""The numbers by which a habit is recognised. Each is a judgement."""

from dataclasses import dataclass


@dataclass(frozen=True)
class HabitTuning:
    fewest_jobs: int = 10  # finished, before anything is concluded
    judged_jobs: int = 200  # the latest finished ones show the shop's present ways

    # Jobs that are never closed.
    slowest_pace: float = 1.5  # later work passes a job only after so many times its own time
    usual_share: float = 0.98  # of finished jobs show how often a job may be passed and still go on
    times_usual: int = 2  # a job is probably done once it is passed so many times as often,
    more_passes: int = 2  # and by so many more.
    habit_jobs: int = 3  # so many such jobs make it a habit,
    habit_odds: float = 3  # if they outnumber by this the jobs that were passed so and went on.
    lone_times: int = 5  # with no habit, a job must be passed so many times as often again
    any_work_passes: int = 50  # by jobs of any kind, where few others need its functions
    most_passes: int = 500  # counting stops at about this many, which bounds its time

    # Completions that are keyed in together.
    sitting_minutes: float = 30  # the longest that keying takes
    pause_minutes: float = 10  # a longer pause ends a sitting
    sitting_jobs: int = 3  # make a sitting at any hour; at closing time one is enough
    apart_minutes: float = 60  # working: sittings that follow sooner lose too little to matter
    fewest_sittings: int = 3
    keyed_share: float = 0.8  # of completions fall in sittings, if that is the shop's habit
    # Of the way from a simulated completion to any possible one. Measured: with none, about 8
    doubt_of_fit: float = 0.25  # promises in 10 were kept in closed loops.

    # Reports that come late.
    quiet_minutes: float = 45  # working: a shorter silence is not noted
    late_spells: int = 2  # so many silences must have hidden work, and half of all the latest
    judged_spells: int = 20
    spell_days: float = 28  # an older silence says nothing of the shop's present ways
    kept_spells: int = 400


HABITS = HabitTuning()
