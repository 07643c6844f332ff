"""The observer: it measures a run and judges it, and changes nothing that agents compute."""
