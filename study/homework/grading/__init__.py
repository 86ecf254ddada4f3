"""Grade a student's answers, and name the mistake behind a wrong one."""
