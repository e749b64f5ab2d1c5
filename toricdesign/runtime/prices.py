"""The table of prices: what each step of work costs, in core-seconds on an ordinary machine.

`runtime.work` adds these up in place of reading the clock, so a job stops at the same point on
every machine. A price steers a choice of method or weakens a label, and never changes an exact
figure. Read a price when it is needed, as `prices.TASK`. `benchmarks/prices.py` measures each one
again, and with `--write` it puts the new values here, so each stands alone as `NAME = number`.
"""

# Tasks

TASK = 0.002  # making one task and handing it out, which the task itself does not count
