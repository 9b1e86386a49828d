"""Where plants can stand, and what each zone offers."""
