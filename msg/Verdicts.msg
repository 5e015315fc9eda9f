# The verdicts of one step.

Verdict[] verdicts  # oldest first
