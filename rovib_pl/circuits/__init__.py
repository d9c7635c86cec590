"""Gate-level circuits that can be counted without being emitted. No PennyLane here."""
