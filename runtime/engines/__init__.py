"""Where hosts live, and how the conductor reaches them: in memory, on Ray, or on devices."""
