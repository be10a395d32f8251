"""All that differs between operating systems. `posix` and `windows` define the same names, each in its way.

Supervisors import this without the rest of asktell, so it uses only the standard library and psutil.
"""

import sys

if sys.platform == "win32":
    from asktell.system import windows as _this
else:
    from asktell.system import posix as _this

# Files
try_lock = _this.try_lock
replace = _this.replace
reached_size_limit = _this.reached_size_limit

# Programs
which = _this.which
program_at = _this.program_at
why_not_runnable = _this.why_not_runnable
why_not_passable = _this.why_not_passable
command_text = _this.command_text
assignment_text = _this.assignment_text

# Exit codes
MAX_EXIT_CODE = _this.MAX_EXIT_CODE
exit_text = _this.exit_text
was_killed = _this.was_killed
was_not_started = _this.was_not_started

# Processes
Launcher = _this.Launcher
serve_launcher = _this.serve_launcher
ProcessTree = _this.ProcessTree
after_fork = _this.after_fork
become_leader = _this.become_leader
parent_check = _this.parent_check
end_trees = _this.end_trees
end_strays = _this.end_strays
