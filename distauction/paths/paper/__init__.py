"""The paper's forms of the auction, to the letter."""
