"""Every option, declared once. The flags, the Python keywords and recipe files derive from here.

A `Recipe` joins three things: what is computed (`computed`), what was fitted to the data (`fitted`)
and how text is read (`text_format`). `inheritance` has the one rule by which flags, a saved recipe
and a state make one. `run` and `commands` have the options that change no feature.
"""
