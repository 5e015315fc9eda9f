"""What people look at: the report page, annotated pictures and video."""
