"""This folder holds the score and likelihood-ratio statistics, and inverts them to confidence limits."""
