"""From a linopy model to a proven solution. The only code that knows HiGHS."""
