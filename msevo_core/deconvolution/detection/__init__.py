"""What the signal shows before anything is fitted: its peaks, its baseline and its segments."""
