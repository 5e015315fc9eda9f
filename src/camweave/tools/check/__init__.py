"""What `camweave check` finds out about a site, and how it shows it."""
