"""The shop floor: calendars, the compiled simulator and simulated enterprises."""
