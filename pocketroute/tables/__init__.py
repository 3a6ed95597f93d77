"""Many-to-many tables and trips."""
