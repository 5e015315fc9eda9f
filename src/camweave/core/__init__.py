"""What every layer shares: records, errors, limits, text, randomness and the policy for clocks."""
