"""Every option, declared once. The flags, the Python keywords and recipe files derive from here."""
