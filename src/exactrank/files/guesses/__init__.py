"""The reader's rules of thumb about a sheet's layout. They give verdicts, and change nothing."""
