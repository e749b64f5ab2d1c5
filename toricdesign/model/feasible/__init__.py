"""The candidate runs that constraints leave: listing them, sampling them, noticing a mixture."""
