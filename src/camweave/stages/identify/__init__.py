"""Who each passage is: identity across blind gaps."""
