"""What every part shares: errors, settings, table columns, flags and safe file writing."""
