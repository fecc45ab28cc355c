"""What a project holds, and what an analysis is to it. No analysis is named here."""
