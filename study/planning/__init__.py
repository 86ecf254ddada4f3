"""The planner: how long a simulation must run to reach a precision."""
