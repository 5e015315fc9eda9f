"""The site file, camera models, floor geometry and places."""
