"""The left-hand column: the scenarios, and the settings of the current one."""
