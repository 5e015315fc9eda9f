"""The methods. A stage is pushed records and returns records, and imports no other stage."""
