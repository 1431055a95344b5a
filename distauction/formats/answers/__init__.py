"""Write answers, and read them back."""
