"""Every setting, declared once with its unit, default and meaning."""
