"""The families of inequalities that are relaxed. Each knows its rows and its separation."""
